"""Station lists: tables, StationXML, and the lists of VELEST, SIMULPS, hypoDD and NonLinLoc."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np

from geotools.core.errors import InputError
from geotools.core.messages import counted, listed, warn
from geotools.io import xml
from geotools.io.headers import POSITION, vocabulary
from geotools.io.table import Table, is_number, table_of_records
from geotools.io.tables import locate_rows, point_layer, read_table

STATION_COLUMNS = {
    **POSITION,
    **vocabulary(
        station="station stationcode sta stn stacode code istasyonkodu istasyon kod stationid "
        "stationname istasyonadi name site label id ad",
        elevation_m="elevation elev ele altitude alt height yukseklik rakim kot stel z geometryz",
        place="place sitename location yer",
    ),
}
_VELEST = re.compile(r"(.{1,6}?) *(\d\d?\.\d{4})([NS]) *(\d+\.\d+)([EW]) *(-?\d+)")
_SIMULPS = re.compile(
    r" *(\S{1,6}?) *(\d\d?)([NS]) ?(\d+\.\d\d) *(\d+)([EW]) ?(\d+\.\d\d) *(-?\d+)"
)


def read_stations(
    path: str | Path,
    *,
    crs: Any = None,
    encoding: str | None = None,
    layer: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> gpd.GeoDataFrame:
    """Stations in WGS 84: `station`, `longitude`, `latitude`, `elevation_m` and any others.

    Arguments are those of `read_catalog`. A station listed twice at one place is kept once.
    """
    table, roles = read_table(
        Path(path),
        STATION_COLUMNS,
        special=_read_program_list,
        guess=_hypodd_names,
        layer=layer,
        usual_layer="stations",
        encoding=encoding,
        columns=columns,
    )
    longitude, latitude = locate_rows(table, roles, crs)
    if "station" not in roles:
        raise InputError(
            f"{path} has no station names among its columns ({', '.join(table.names)}). Name "
            "their column with --station-column."
        )
    elevation = np.full(len(table), np.nan)
    if "elevation_m" in roles:
        metres = {"km": 1000, "ft": 0.3048}.get(table.unit(roles["elevation_m"]), 1)
        elevation = metres * table.numbers(roles["elevation_m"])
    else:
        warn(f"{table.path.name} gives no elevations.")
    standard = {
        "station": table.text(roles["station"]),
        "longitude": longitude,
        "latitude": latitude,
        "elevation_m": elevation,
    }
    stations = point_layer(table, standard, {roles[role] for role in standard if role in roles})
    repeated = stations.duplicated(list(standard)).to_numpy()
    if repeated.any():
        warn(
            f"{table.path.name}: left out {counted(int(repeated.sum()), 'repeated row')} "
            f"({table.where(repeated)})."
        )
        stations = stations[~repeated].reset_index(drop=True)
    if moved := stations["station"][stations["station"].duplicated()].unique().tolist():
        warn(f"{table.path.name} has more than one position for {listed(moved)}; all are kept.")
    return stations


def _hypodd_names(rows: list[list[str]]) -> list[str] | None:
    width = len(rows[0])
    if width > 4 or all(is_number(row[0]) for row in rows):
        return None
    warn(
        "The station list has no header; it was read in hypoDD's order: name, latitude, longitude."
    )
    return ["station", "latitude", "longitude", "elevation_m"][:width]


def _read_program_list(text: str, path: Path) -> Table | None:
    if xml.is_xml(text):
        return table_of_records(path, xml.station_xml_records(text, path))
    lines = text.split("\n")
    if re.match(r"\s*\(a\d", text, re.IGNORECASE):
        parse, start = _velest, 1
    elif re.search(r"^GTSRCE", text, re.MULTILINE):
        parse, start = _nonlinloc, 0
    elif len(lines) > 2 and lines[1].strip().isdigit() and _simulps(lines[2]):
        parse, start = _simulps, 2
    else:
        return None
    rows = {
        number: parse(line)
        for number, line in enumerate(lines[start:], start + 1)
        if line.strip() and not line.startswith("#")
    }
    names = ("station", "latitude", "longitude", "elevation_m")
    records = [dict(zip(names, row or ("",) * 4, strict=True)) for row in rows.values()]
    return table_of_records(path, records, list(rows))


def _velest(line: str) -> tuple[Any, ...] | None:
    match = _VELEST.match(line)
    return (match[1], match[2] + match[3], match[4] + match[5], match[6]) if match else None


def _simulps(line: str) -> tuple[Any, ...] | None:
    match = _SIMULPS.match(line)
    if not match:
        return None
    name, lat, north, lat_minutes, lon, east, lon_minutes, elevation = match.groups()
    return name, f"{lat} {lat_minutes}{north}", f"{lon} {lon_minutes}{east}", elevation


def _nonlinloc(line: str) -> tuple[Any, ...] | None:
    words = line.split()
    if len(words) < 7 or words[2] != "LATLON" or not all(map(is_number, words[3:7])):
        return None
    return words[1], words[3], words[4], round(1000 * (float(words[6]) - float(words[5])), 3)
