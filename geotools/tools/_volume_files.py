"""Slices through volumes, as layers and figures."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geotools.cartography import qgis_styles
from geotools.cartography.gmt import require_gmt
from geotools.cartography.layers import FeatureLayer, GridLayer, Layer
from geotools.cartography.palettes import title_with_units
from geotools.core.errors import InputError
from geotools.core.geodesy import crs_label
from geotools.core.grid import crs_of
from geotools.core.messages import listed, warn
from geotools.core.volume import (
    TRUSTED_RESOLUTION,
    depth_slice,
    field_of,
    resolved_outline,
    vertical_section,
)
from geotools.io.geopackage import VectorLayer
from geotools.io.rasters import write_geotiff
from geotools.io.vectors import read_vector
from geotools.tools._declare import Summary, current_job
from geotools.tools._figure_files import saving_figures
from geotools.tools._profile_data import load_profiles
from geotools.tools._section_files import save_section_grids
from geotools.tools._vector_files import load_events, save_layers

Settings = Mapping[str, Any]
_CURE = "Lower --min-resolution, or add --keep-unresolved."
_MOST_PANELS = 20


def resolved_counts(volume: xr.Dataset) -> Summary:
    counts = {
        f"{name}_nodes_resolved": int((volume[f"{prefix}resolution"] >= TRUSTED_RESOLUTION).sum())
        for name, prefix in (("vp", ""), ("vp_vs", "vp_vs_"))
    }
    if not counts["vp_nodes_resolved"]:
        warn(
            "No node is resolved: there are too few rays for this grid. Raise --spacing-km, or "
            "lower --damping."
        )
    return counts


def depth_bands(
    volume: xr.Dataset,
    variable: str | None,
    depths: Sequence[float],
    least: float | None,
    cell_km: float | None,
) -> dict[float, xr.DataArray]:
    """With no depths given, those of the nodes that have anything to show."""
    wanted = depths or volume["depth"].values.tolist()
    slices = {
        depth: depth_slice(volume, variable, depth, min_resolution=least, cell_km=cell_km)
        for depth in wanted
    }
    empty = [depth for depth, grid in slices.items() if grid.isnull().all()]
    if len(empty) == len(slices):
        raise InputError(
            f"Nothing is resolved at {listed([f'{depth:g}' for depth in empty])} km. {_CURE}"
        )
    if depths and empty:
        warn(f"Nothing is resolved at {listed([f'{depth:g}' for depth in empty])} km. {_CURE}")
    return {depth: grid for depth, grid in slices.items() if depths or depth not in empty}


def save_slices(
    slices: Mapping[float, xr.DataArray], path: Path, summary: Summary, name: str = ""
) -> None:
    """Bands are named "vp 6 km". The style opens on the fullest, with colours that suit all."""
    grids, job = list(slices.values()), current_job()
    name = name or grids[0].attrs["long_name"].lower()
    pooled = np.concatenate([grid.values for grid in grids])
    fullest = int(np.argmax([grid.count() for grid in grids]))
    style = qgis_styles.grid_style(grids[0], pooled, band=fullest + 1)
    write_geotiff(
        {f"{name} {depth:g} km": grid for depth, grid in slices.items()},
        path,
        tags=job.tags(summary),
        style=style,
    )
    place = f" at {next(iter(slices)):g} km" if len(slices) == 1 else " by depth"
    job.layers.append(
        {"path": path, "kind": "grid", "title": title_with_units(grids[0].attrs) + place}
    )


def slice_in_plan(
    volume: xr.Dataset,
    variable: str | None,
    depths: Sequence[float],
    output: Path,
    outline: Path,
    settings: Settings,
) -> Summary:
    name, least, cell = (
        str(field_of(volume, variable).name),
        settings["min_resolution"],
        settings["cell_km"],
    )
    written = depth_bands(
        volume, name, depths, None if settings["keep_unresolved"] else least, cell
    )
    masked = {
        depth: depth_slice(volume, name, depth, min_resolution=least, cell_km=cell)
        for depth in written
    }
    values = np.array(list(written.values()))
    summary = {
        "variable": name,
        "depths_km": list(written),
        "units": volume[name].attrs.get("units"),
        "minimum": np.nanmin(values),
        "maximum": np.nanmax(values),
        "resolved_share": np.isfinite(list(masked.values())).mean(),
        "crs": crs_label(crs_of(next(iter(written.values())))),
    }
    areas = pd.concat(
        [resolved_outline(grid).assign(depth_km=depth) for depth, grid in masked.items()],
        ignore_index=True,
    )
    save_layers(
        [
            (
                "Resolved area",
                VectorLayer("resolved", areas, "Polygon", qgis_styles.line_style("polygons")),
            )
        ],
        outline,
        summary,
    )
    save_slices(written, output, summary, name)
    if settings["figure"]:
        require_gmt()
        from geotools.cartography.panels import draw_panels, with_shared_scales

        shown = list(masked)[:: -(-len(masked) // _MOST_PANELS)]
        panels = list(_panels(volume, name, {depth: masked[depth] for depth in shown}, settings))
        with saving_figures([settings["figure"]], summary) as drafts:
            draw_panels(with_shared_scales(panels), drafts, title=settings.get("title"))
    return summary


def _panels(
    volume: xr.Dataset, name: str, masked: Mapping[float, xr.DataArray], settings: Settings
) -> Any:
    """Each has the events within half a node's spacing of its depth."""
    events = load_events(settings["catalog"], {}) if "catalog" in settings else None
    faults = (
        [FeatureLayer(read_vector(settings["faults"]), "faults", "faults", size=0.7)]
        if "faults" in settings
        else []
    )
    nodes = volume["depth"].values
    for depth, grid in masked.items():
        whole = depth_slice(volume, name, depth, min_resolution=None, cell_km=settings["cell_km"])
        layers: list[Layer] = [
            GridLayer(whole, name, limits=settings.get("limits"), trusted=grid),
            *faults,
        ]
        if events is not None and len(nodes) > 1:
            near = events[
                np.abs(events["depth_km"] - depth)
                <= np.interp(depth, nodes, np.gradient(nodes)) / 2
            ]
            layers += [
                FeatureLayer(
                    near.assign(magnitude=np.nan), "events", "events", color="black", size=0.4
                )
            ] * bool(len(near))
        yield f"{depth:g} km", layers


def slice_in_section(
    volume: xr.Dataset, variable: str | None, output: Path, settings: Settings
) -> Summary:
    name, profiles = str(field_of(volume, variable).name), load_profiles(settings)
    least = None if settings["keep_unresolved"] else settings["min_resolution"]
    longest = max(profiles, key=lambda line: line.length_km)
    cell = settings["cell_km"] or vertical_section(volume, name, longest)["x"].values[1]
    grids = {
        line: vertical_section(volume, name, line, min_resolution=least, cell_km=cell)
        for line in profiles
    }
    empty = [line.name for line, grid in grids.items() if grid.isnull().all()]
    if empty:
        message = (
            f"Nothing is resolved under profile {listed(empty)}. Check that it crosses the "
            f"model. {_CURE}"
        )
        if len(empty) == len(grids):
            raise InputError(message)
        warn(message)
    grids = {line: grid for line, grid in grids.items() if line.name not in empty}
    summary = {
        "variable": name,
        "cell_km": cell,
        "profiles": {
            line.name: {"minimum": grid.min().item(), "maximum": grid.max().item()}
            for line, grid in grids.items()
        },
    }
    save_section_grids(
        {line: xr.Dataset({name: grid}) for line, grid in grids.items()}, output, summary
    )
    if settings["figure"]:
        require_gmt()
        from geotools.tools._section_layers import Stack
        from geotools.tools._sections import print_sections

        stack = Stack(settings.get("within_km", 4.0), settings["min_resolution"])
        stack.add_volume(volume, [name], settings.get("limits"))
        for key, kind in (("catalog", "events"), ("faults", "faults")):
            if key in settings:
                stack.add({"source": settings[key], "kind": kind}, {})
        print_sections(stack.contents(list(grids)), settings["figure"], title=settings.get("title"))
    return summary
