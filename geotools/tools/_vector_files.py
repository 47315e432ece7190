"""Catalogues and other vector layers into and out of tools."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geotools.cartography import qgis_styles
from geotools.cartography.palettes import nice_step
from geotools.core import geodesy
from geotools.core.errors import InputError
from geotools.core.messages import progress
from geotools.io.catalogs import read_catalog
from geotools.io.geopackage import VectorLayer, write_geopackage
from geotools.io.vectors import read_vector
from geotools.seismicity import select_events
from geotools.tools._declare import Summary, current_job

_READING = ("where", "timezone", "date_order", "depth_unit", "zero_magnitude")
_COLUMN_OPTIONS = {
    "magnitude_column": "magnitude",
    "depth_column": "depth_km",
    "time_column": "time",
    "station_column": "station",
    "elevation_column": "elevation_m",
    "value_column": "value",
}
_LIMITS = (
    *("bbox", "circle", "start", "end", "declustered"),
    *("min_depth_km", "max_depth_km", "min_magnitude", "max_magnitude"),
)


def table_arguments(options: Mapping[str, Any]) -> dict[str, Any]:
    """`TableOptions` as the readers take them."""
    columns = dict(pair.split("=", 1) for pair in options.get("column", ()))
    columns |= {role: options[name] for name, role in _COLUMN_OPTIONS.items() if name in options}
    return {"columns": columns, **{key: options.get(key) for key in ("crs", "layer", "encoding")}}


def load_events(path: str | Path, options: Mapping[str, Any]) -> gpd.GeoDataFrame:
    """The selected events. `attrs["events_read"]` counts those in the file."""
    progress("Reading", 0)
    events = read_catalog(
        path, **table_arguments(options), **{key: options.get(key) for key in _READING}
    )
    polygons = None
    if "polygon" in options:
        polygons = read_vector(options["polygon"]).get("geometry")
        if polygons is None:
            raise InputError(f"{options['polygon']} has no polygons.")
    limits = {key: options[key] for key in _LIMITS if key in options}
    chosen = select_events(
        events, polygons=polygons, event_types=options.get("event_type"), **limits
    )
    if chosen.empty:
        spans = ", ".join(
            f"{name} {events[name].min():{form}} to {events[name].max():{form}}"
            for name, form in (
                *((name, "g") for name in ("longitude", "latitude", "depth_km", "magnitude")),
                ("time", "%Y-%m-%d"),
            )
            if events[name].notna().any()
        )
        raise InputError(
            f"The selection keeps none of the {len(events):,} events in {path} ({spans})."
        )
    chosen.attrs["events_read"] = len(events)
    first, last = events["time"].min(), events["time"].max()
    chosen.attrs["period"] = (
        max(first, options.get("start", first)),
        min(last, options.get("end", last)),
    )
    return chosen


def observed_period(events: gpd.GeoDataFrame) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The time that the file covers within the selection, whether or not events were kept in it."""
    start, end = events.attrs["period"]
    return pd.Timestamp(start), pd.Timestamp(end)


def usual_spacing_km(events: gpd.GeoDataFrame) -> float:
    corners = geodesy.geocentric_km(events["longitude"].to_numpy(), events["latitude"].to_numpy())
    return nice_step(max(float(np.linalg.norm(np.ptp(corners, axis=0))), 1), 200)


def save_events(
    events: gpd.GeoDataFrame, path: str | Path, summary: Summary, *others: VectorLayer
) -> None:
    layer = VectorLayer("events", events, "Point", qgis_styles.event_style(events))
    save_layers(
        [("Earthquakes", layer), *((other.name.capitalize(), other) for other in others)],
        path,
        summary,
    )


def save_layers(
    layers: Sequence[tuple[str, VectorLayer]], path: str | Path, summary: Summary
) -> None:
    """Write (title, layer) pairs, topmost first."""
    progress("Writing", 0.8)
    job = current_job()
    tags = job.tags(summary)
    write_geopackage([replace(layer, tags={**layer.tags, **tags}) for _, layer in layers], path)
    for title, layer in layers:
        kind = "vector" if isinstance(layer.features, gpd.GeoDataFrame) else "table"
        job.layers.append({"path": path, "kind": kind, "layer": layer.name, "title": title})
