"""What each page of an atlas shows, and the drawing of one. That may run in another process."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from geotools.cartography.layers import FeatureLayer, GridLayer, Layer
from geotools.cartography.panels import draw_panels
from geotools.cartography.printing import draw_map
from geotools.cartography.sections import draw_section
from geotools.cartography.symbols import EventSymbols
from geotools.core import geodesy
from geotools.core.errors import GeotoolsError, InputError, suggest
from geotools.core.grid import sample_values
from geotools.core.messages import listening
from geotools.core.profile import profiles_of
from geotools.core.sections import SectionContent
from geotools.core.volume import depth_slice
from geotools.io.files import fingerprint, write_text
from geotools.io.sac import file_stem
from geotools.io.stations import read_stations
from geotools.io.vectors import read_vector
from geotools.io.volumes import is_volume_file, read_volume
from geotools.tools._figure_files import draw_to
from geotools.tools._map_layers import load_layers
from geotools.tools._section_layers import Stack

Settings = Mapping[str, Any]
_MOST_MAPS, _MARGIN = 2000, 0.06
_opened: dict[str, list[Any]] = {}


@dataclass(frozen=True)
class Item:
    """One map. `depths` are those of its slice, and the top and bottom of its events."""

    name: str
    box: Sequence[float] | None = None
    outline: Any = None
    depths: Sequence[float] | None = None
    dates: Sequence[Any] | None = None
    match: tuple[str, float] | None = None
    section: SectionContent | None = None


@dataclass(frozen=True)
class Page:
    name: str
    caption: str
    items: Sequence[Item]


@dataclass(frozen=True)
class Printing:
    """`key` stands for the settings and inputs. `scales` are what pages share of each layer."""

    layers: Sequence[Settings]
    shared: Settings
    page: Settings
    folder: Path
    tags: Mapping[str, str]
    key: str
    scales: Mapping[int, Settings] = field(default_factory=dict)

    def sources(self) -> list[Any]:
        """Layers, and for a volume its settings with it. Each process opens them once."""
        if self.key not in _opened:
            _opened.clear()
            _opened[self.key] = [source for layer in self.layers for source in self._open(layer)]
        return _opened[self.key]

    def _open(self, layer: Settings) -> list[Any]:
        path = layer["source"] / "model.nc" if layer["source"].is_dir() else layer["source"]
        if layer.get("kind") == "volume" or is_volume_file(path):
            return [(read_volume(path, crs=layer.get("crs")), {**self.shared, **layer})]
        return list(load_layers(layer, self.shared))

    def layers_of(self, item: Item) -> dict[int, Layer]:
        shown = {}
        for number, source in enumerate(self.sources()):
            layer = (
                _sliced(source[0], source[1], item)
                if isinstance(source, tuple)
                else source
                if isinstance(source, GridLayer)
                else _selected(source, item)
            )
            if layer is not None:
                shown[number] = replace(layer, **self.scales.get(number, {}))
        if item.outline is not None:
            shown[-1] = FeatureLayer(
                gpd.GeoDataFrame(geometry=[item.outline], crs=4326), "Region", "polygons"
            )
        return shown

    def is_done(self, page: Page) -> bool:
        with suppress(OSError, InputError):
            return self._mark(page).read_text() == self._stamp(page)
        return False

    def __call__(self, page: Page) -> str:
        """Draw it, or say why not."""
        try:
            # A layer that misses one region of many is no news.
            with listening(on_warning=lambda _: None):
                draw_to(self._files(page), lambda to: self._draw(page, to), self.tags)
        except Exception as error:  # whatever GMT makes of one page must not cost the others
            return (
                str(error)
                if isinstance(error, GeotoolsError)
                else f"{type(error).__name__}: {error}"
            )
        write_text(self._mark(page), self._stamp(page))
        return ""

    def _files(self, page: Page) -> list[Path]:
        return [self.folder / f"{page.name}{end}" for end in (".pdf", ".png")]

    def _mark(self, page: Page) -> Path:
        return self.folder / ".done" / page.name

    def _stamp(self, page: Page) -> str:
        return " ".join([self.key, *map(fingerprint, self._files(page))])

    def _draw(self, page: Page, paths: Sequence[Path]) -> None:
        first, size = page.items[0], {key: self.page[key] for key in ("width_cm", "dpi")}
        if first.section is not None:
            if first.section.is_empty:
                raise InputError("No layer has anything along that line.")
            draw_section(first.section, paths, title=page.caption, max_depth_km=None, **size)
            return
        panels = [(item.name, list(self.layers_of(item).values())) for item in page.items]
        boxes = [item.box or self.shared.get("bbox") for item in page.items]
        if self.page["panels"] > 1:
            title = (self.page["title"] or "").replace("{name}", "").strip(" ,:")
            draw_panels(
                panels,
                paths,
                title=title,
                columns=self.page["columns"],
                boxes=boxes,
                hide=self.page["hide"],
                **size,
            )
        else:
            draw_map(
                panels[0][1],
                paths,
                title=page.caption,
                bbox=boxes[0],
                hide=self.page["hide"],
                **size,
            )


def _sliced(volume: xr.Dataset, settings: Settings, item: Item) -> GridLayer:
    if item.depths is None:
        raise InputError("A 3-D model can be mapped only over depths. Slice it first.")
    name = str(settings["band"]) if "band" in settings else None
    own = {
        key: settings[key]
        for key in ("title", "palette", "reverse", "limits", "contours")
        if key in settings
    }
    whole, masked = (
        depth_slice(volume, name, item.depths[0], min_resolution=None),
        depth_slice(volume, name, item.depths[0]),
    )
    return GridLayer(
        whole, "model", trusted=masked if masked.count() < whole.count() else None, **own
    )


def _selected(layer: FeatureLayer, item: Item) -> FeatureLayer | None:
    features = layer.features
    if layer.kind == "events" and item.depths:
        features = features[features["depth_km"].between(item.depths[1], item.depths[2], "left")]
    if layer.kind == "events" and item.dates:
        features = features[features["time"].between(*item.dates, "left")]
    if item.match and item.match[0] in features:
        features = features[np.isclose(features[item.match[0]].astype(float), item.match[1])]
    return replace(layer, features=features) if len(features) else None


def pages_of(work: Printing, repeat: Settings) -> tuple[Printing, list[Page]]:
    items = list(_items(work, repeat))
    if not 0 < len(items) <= _MOST_MAPS:
        raise InputError(
            f"An atlas has from 1 to {_MOST_MAPS:,} maps, and this would have {len(items):,}."
        )
    each, title = (
        1 if repeat["over"] == "profiles" else work.page["panels"],
        work.page["title"] or "{name}",
    )
    pages = []
    for number, start in enumerate(range(0, len(items), each), 1):
        own = items[start : start + each]
        name = own[0].name if len(own) == 1 else f"{own[0].name} to {own[-1].name}"
        caption = title.replace("{name}", name) if "{name}" in title else f"{title}, {name}"
        pages.append(Page(f"{number:03d}-{file_stem(name)[:60]}", caption, own))
    if repeat["over"] == "profiles" or repeat["own_scales"]:
        return work, pages
    return replace(work, scales=_shared_scales(work, items)), pages


def _shared_scales(work: Printing, items: Sequence[Item]) -> dict[int, Settings]:
    scales: dict[int, Settings] = {}
    for number, source in enumerate(work.sources()):
        if isinstance(source, FeatureLayer):
            scales |= (
                {number: {"look": EventSymbols.fitting(source.features)}}
                if source.kind == "events"
                else {}
            )
            continue
        grids = [source] if isinstance(source, GridLayer) else []
        for item in items if isinstance(source, tuple) else ():
            with suppress(InputError):
                grids.append(_sliced(source[0], source[1], item))
        values = np.concatenate(
            [[], *(sample_values(grid.trusted_values, 100_000) for grid in grids)]
        )
        scales |= (
            {number: {"pooled": np.percentile(values, np.linspace(0, 100, 2001))[None]}}
            if values.size
            else {}
        )
    return scales


def _items(work: Printing, repeat: Settings) -> Iterator[Item]:
    over, path = repeat["over"], repeat["features"]
    if over == "profiles":
        stack = Stack(5.0)
        for layer in work.layers:
            stack.add(layer, work.shared)
        lines = profiles_of(read_vector(path, usual_layer="profiles")) if path else stack.lines
        yield from (
            Item(f"Profile {content.profile.name}", section=content)
            for content in stack.contents(lines)
        )
    elif over == "regions":
        regions = read_vector(path)
        if not isinstance(regions, gpd.GeoDataFrame) or regions.crs is None:
            raise InputError(f"{path} needs polygons with a CRS.")
        for name, shape in zip(
            _names(regions, repeat["field"]), regions.to_crs(4326).geometry, strict=True
        ):
            yield Item(name, _box_around(shape), shape)
    elif over == "stations":
        for row in read_stations(path).itertuples():
            lon, lat, _ = geodesy.ELLIPSOID.fwd(
                [row.longitude] * 4,
                [row.latitude] * 4,
                [270, 180, 90, 0],
                [1000 * repeat["radius_km"]] * 4,
            )
            yield Item(row.station, (lon[0], lat[1], lon[2], lat[3]))
    else:
        box = _common_box(work)
        yield from (replace(item, box=box) for item in _in_one_area(work, repeat))


def _in_one_area(work: Printing, repeat: Settings) -> Iterator[Item]:
    sources, key = work.sources(), repeat["field"]
    if repeat["over"] == "periods":
        yearly = all((date.month, date.day) == (1, 1) for date in repeat["dates"])
        for start, end in pairwise(repeat["dates"]):
            years = "–".join(dict.fromkeys([str(start.year), str(end.year - 1)]))
            yield Item(
                years if yearly else f"{start:%Y-%m-%d} to {end:%Y-%m-%d}", dates=(start, end)
            )
    elif repeat["over"] == "values":
        columns = [
            s.features[key] for s in sources if isinstance(s, FeatureLayer) and key in s.features
        ]
        if not columns or columns[0].dtype.kind not in "fi":
            raise InputError(f"No layer has a field of numbers called '{key}'.")
        unit = re.search(r"_(s|km|m|deg)$", key)
        for value in repeat["values"] or np.unique(pd.concat(columns).dropna()):
            yield Item(f"{value:g} {unit[1]}" if unit else f"{key} {value:g}", match=(key, value))
    else:
        depths = np.unique(
            repeat["values"]
            or [z for s in sources if isinstance(s, tuple) for z in s[0]["depth"].values]
        )
        if not depths.size:
            raise InputError("With no 3-D model among the layers, give the depths as --values.")
        halves = np.diff(depths) / 2 if len(depths) > 1 else np.ones(1)
        edges = [
            depths[0] - halves[0],
            *(depths[:-1] + halves[: len(depths) - 1]),
            depths[-1] + halves[-1],
        ]
        yield from (
            Item(f"{z:g} km", depths=(z, *span))
            for z, span in zip(depths, pairwise(edges), strict=True)
        )


def _common_box(work: Printing) -> Sequence[float] | None:
    """A grid frames every map alike. Without one, all the features must."""
    sources = work.sources()
    if "bbox" in work.shared or not all(
        isinstance(s, FeatureLayer) and s.features.crs for s in sources
    ):
        return None
    chosen = [s for s in sources if s.kind in ("events", "stations", "moho")] or sources
    return _box_around(
        shapely.multipoints(
            np.concatenate(
                [shapely.get_coordinates(s.features.to_crs(4326).geometry.values) for s in chosen]
            )
        )
    )


def _box_around(shape: Any) -> Sequence[float]:
    """A feature with no shape gets a box that fails on its own page."""
    if shape is None or shape.is_empty:
        return (0, 0, 0, 0)
    longitude, latitude = shapely.get_coordinates(shape).T
    (west, east), south, north = geodesy.longitude_span(longitude), latitude.min(), latitude.max()
    wide, tall = _MARGIN * max(east - west, 0.02), _MARGIN * max(north - south, 0.02)
    return west - wide, max(south - tall, -90), east + wide, min(north + tall, 90)


def _names(features: pd.DataFrame, wanted: str | None) -> list[str]:
    fields = {str(column).lower(): column for column in features}
    if wanted and wanted.lower() not in fields:
        raise InputError(f"The features have no field '{wanted}'. {suggest(wanted, fields)}")
    column = next(
        (
            fields[key]
            for key in ((wanted or "name").lower(), "region", "label", "ad", "id")
            if key in fields
        ),
        None,
    )
    given = features[column] if column else [None] * len(features)
    return [f"Region {n}" if pd.isna(name) else str(name) for n, name in enumerate(given, 1)]
