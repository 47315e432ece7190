"""Grids in section coordinates. The file's metadata holds the lines that they lie under."""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import shapely
import xarray as xr
from affine import Affine

from geotools.cartography import qgis_styles
from geotools.core import geodesy
from geotools.core.errors import InputError
from geotools.core.grid import make_grid, transform_of
from geotools.core.profile import Profile
from geotools.io.files import first_bytes
from geotools.io.grids import read_grid
from geotools.io.rasters import TIFF_MAGIC, raster_tags, write_geotiff
from geotools.tools._declare import Summary, current_job

_TAG, _VERSION = "GEOTOOLS_SECTIONS", 1


def save_section_grids(
    sections: Mapping[Profile, xr.Dataset], path: str | Path, summary: Summary
) -> None:
    """Several lines share one frame, and their bands are named "b A", "b B" and so on."""
    first = next(iter(sections.values()))
    step = transform_of(first[next(iter(first))]).a
    top, bottom = (
        pick(float(y) for grids in sections.values() for y in grids.y.values[[0, -1]])
        for pick in (max, min)
    )
    shape = round((top - bottom) / step) + 1, max(grids.sizes["x"] for grids in sections.values())
    bands = {}
    for line, grids in sections.items():
        for name, grid in grids.items():
            values, row = np.full(shape, np.nan, np.float32), round((top - float(grid.y[0])) / step)
            values[row : row + grid.shape[0], : grid.shape[1]] = grid.values
            transform = Affine(step, 0, -step / 2, 0, -step, top + step / 2)
            bands[_band_name(str(name), line.name, len(sections))] = make_grid(
                values, transform, **grid.attrs
            )
    lines = [
        {"name": line.name, "crs": line.crs.to_wkt() if line.crs else None, "line": line.line.wkt}
        for line in sections
    ]
    job = current_job()
    tags = {
        **job.tags(summary),
        _TAG: json.dumps({"version": _VERSION, "profiles": lines, "main": next(iter(first))}),
    }
    write_geotiff(bands, path, tags=tags, style=qgis_styles.grid_style(next(iter(bands.values()))))
    title = next(iter(bands.values())).attrs.get("long_name", "Values")
    job.layers.append({"path": path, "kind": "section", "title": f"{title} in section"})


def is_section_file(path: Path) -> bool:
    return first_bytes(path).startswith(TIFF_MAGIC) and _TAG in raster_tags(path)


def read_section_grids(path: Path, band: str | int | None) -> dict[Profile, xr.DataArray]:
    stored = json.loads(raster_tags(path)[_TAG])
    if stored["version"] > _VERSION:
        raise InputError(f"{path} is a section of version {stored['version']}. Upgrade geotools.")
    return {
        Profile(
            shapely.from_wkt(line["line"]),
            geodesy.parse_crs(line["crs"]) if line["crs"] else None,
            line["name"],
        ): read_grid(
            path,
            band=_band_name(str(band or stored["main"]), line["name"], len(stored["profiles"])),
            crs="local",
        )
        for line in stored["profiles"]
    }


def _band_name(band: str, profile: str, count: int) -> str:
    return band if count == 1 else f"{band} {profile}"
