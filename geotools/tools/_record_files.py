"""Seismograms into tools."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from geotools.io.catalogs import read_catalog
from geotools.io.seismograms import Record, find_records


def load_records(folder: str | Path, options: Mapping[str, Any]) -> tuple[list[Record], list[Path]]:
    events = read_catalog(options["events"]) if "events" in options else None
    return find_records(Path(folder).absolute(), options.get("stations"), events)


def of_each_station(records: Sequence[Record]) -> list[list[Record]]:
    return [
        list(own)
        for _, own in groupby(records, lambda r: (r.route.site.network, r.route.site.station))
    ]
