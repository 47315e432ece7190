"""Printing the sections that a file holds."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np

from geotools.cartography.palettes import colour_scale
from geotools.cartography.sections import SectionContent, draw_section
from geotools.core.errors import InputError, suggest
from geotools.core.messages import progress, warn
from geotools.fields import model_fields
from geotools.io.figures import join_pages
from geotools.io.files import first_bytes
from geotools.io.models import read_models
from geotools.io.rasters import TIFF_MAGIC
from geotools.tools._declare import Summary
from geotools.tools._figure_files import saving_figures
from geotools.tools._section_files import read_section_grids


def stored_sections(
    path: Path, name: str | None, band: str | int | None, limits: Sequence[float] | None
) -> list[SectionContent]:
    if first_bytes(path).startswith(TIFF_MAGIC):
        grids = read_section_grids(path, band)
        # One scale serves every page.
        pooled = np.concatenate([grid.values for grid in grids.values()])
        scale = colour_scale(next(iter(grids.values())), limits=limits, values=pooled)
        contents = [
            SectionContent(line, "", raster=grid, limits=(scale.low, scale.high))
            for line, grid in grids.items()
        ]
    else:
        contents = [
            SectionContent(model.profile, "", model, model_fields(model))
            for model in read_models(path)
        ]
    names = [content.profile.name for content in contents]
    if name is not None and name not in names:
        raise InputError(f"{path} has no profile '{name}'. {suggest(name, names)}")
    return [content for content in contents if name in (None, content.profile.name)]


def print_sections(
    contents: Sequence[SectionContent],
    output: Path,
    *,
    title: str | None = None,
    events: gpd.GeoDataFrame | None = None,
    within_km: float = 5.0,
    faults: gpd.GeoDataFrame | None = None,
    bottom_km: float | None = None,
    width_cm: float = 17.0,
    dpi: int = 300,
) -> Summary:
    if len(contents) > 1 and output.suffix.lower() == ".png":
        warn(
            f"A PNG holds one section, so it shows {contents[0].profile.name}. Write a PDF, or "
            "give --profile."
        )
        contents = contents[:1]
    summary: Summary = {"profiles": [content.profile.name for content in contents]}
    with saving_figures([output], summary) as (draft,):
        pages = (
            [draft.with_stem(f"page{n}") for n in range(len(contents))] if contents[1:] else [draft]
        )
        for index, (content, page) in enumerate(zip(contents, pages, strict=True)):
            progress("Drawing", index / len(contents))
            content = replace(
                content,
                title=title or "",
                events=None if events is None else content.profile.project(events, within_km),
                faults=faults,
                crossings=None if faults is None else content.profile.crossings(faults),
            )
            draw_section(content, page, max_depth_km=bottom_km, width_cm=width_cm, dpi=dpi)
        if contents[1:]:
            join_pages(pages, draft)
    return summary
