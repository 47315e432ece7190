"""Map recipes from QGIS layers."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsRasterLayer

from .results import has_own_style
from .sources import Source, source_of


def map_source(layer: Any) -> Source:
    """A layer's source, with the band, colour limits and opacity that the user has set."""
    source = source_of(layer)
    renderer = layer.renderer()
    if isinstance(layer, QgsRasterLayer) and renderer:
        if layer.bandCount() > 1 and len(renderer.usesBands()) == 1:
            source.options.setdefault("band", renderer.usesBands()[0])
        if renderer.type() == "singlebandpseudocolor" and has_own_style(layer):
            limits = [renderer.classificationMin(), renderer.classificationMax()]
            if limits[0] < limits[1]:
                source.options["limits"] = limits
    opacity = (
        renderer.opacity() if isinstance(layer, QgsRasterLayer) and renderer else layer.opacity()
    )
    if opacity < 1:
        source.options["opacity"] = round(opacity, 2)
    return source


def write_recipe(
    path: Path, sources: Sequence[Source], settings: Mapping[str, Any], feedback: Any
) -> None:
    """Sources are bottom first. Those with no file of their own are saved beside the recipe."""
    lines = ["version = 1", *_assignments(settings)]
    for source in sources:
        file = source.file(path.with_name(f"{path.stem}-layers"), feedback)
        try:
            name = Path(os.path.relpath(file, path.parent)).as_posix()
        except ValueError:  # another drive
            name = file.as_posix()
        lines += ["", "[[layers]]", *_assignments({"source": name, **source.options})]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _assignments(values: Mapping[str, Any]) -> list[str]:
    # JSON's strings, numbers and lists are valid TOML.
    return [
        f"{key} = {json.dumps(value, ensure_ascii=False)}"
        for key, value in values.items()
        if value != ""
    ]
