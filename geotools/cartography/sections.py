"""Printed sections: curves above, the ground below, on one distance axis."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import numpy as np
import xarray as xr

from geotools.cartography import furniture, symbols
from geotools.cartography.canvas import Canvas
from geotools.cartography.feature_drawing import draw_events, draw_features
from geotools.cartography.furniture import COLUMN_CM, Block, Entry, Section
from geotools.cartography.grid_drawing import palette_of
from geotools.cartography.layers import FeatureLayer
from geotools.cartography.layout import GAP_CM, fitting_column, flow, stack
from geotools.cartography.lettering import best_encoding
from geotools.cartography.palettes import colour_scale, nice_step
from geotools.cartography.printing import coast_options
from geotools.cartography.view import fit_view
from geotools.core.messages import listening
from geotools.core.models import Body, Observations, ProfileModel
from geotools.core.profile import Profile

_CURVE_CM, _BETWEEN_CM, _AXIS_CM = 2.8, 0.35, 1.5
_CURVE_TITLES = {"gravity": "Gravity (mGal)", "magnetics": "Magnetics (nT)"}
_COMPUTED_PEN, _REGIONAL_PEN, _ERROR_PEN = (
    "1p,#b2182b",
    "0.5p,gray40,3_2:0",
    "0.4p,gray20,1.5_1.5:0",
)


@dataclass(frozen=True)
class SectionContent:
    """`events` and `crossings` have `distance_km`. `raster` has x = distance, y = -depth (km)."""

    profile: Profile
    title: str
    model: ProfileModel | None = None
    computed: Mapping[str, np.ndarray] = field(default_factory=dict)
    raster: xr.DataArray | None = None
    limits: Sequence[float] | None = None
    events: gpd.GeoDataFrame | None = None
    faults: gpd.GeoDataFrame | None = None
    crossings: gpd.GeoDataFrame | None = None


@dataclass(frozen=True)
class _Axes:
    """`bottom` and `top` are the values at the panel's lower and upper edges."""

    length_km: float
    bottom: float
    top: float
    width_cm: float
    height_cm: float

    def paper(self, distance_km: np.ndarray, value: np.ndarray) -> np.ndarray:
        up = (np.asarray(value) - self.bottom) / (self.top - self.bottom)
        return np.column_stack(
            [np.asarray(distance_km) / self.length_km * self.width_cm, up * self.height_cm]
        )


def draw_section(
    content: SectionContent, path: Path, *, max_depth_km: float | None, width_cm: float, dpi: int
) -> None:
    length, width = content.profile.length_km, width_cm - _AXIS_CM - COLUMN_CM - GAP_CM
    top, bottom = _depth_range(content, max_depth_km)
    true_height = width * (bottom - top) / length
    exaggeration = (
        1
        if 2.8 <= true_height <= 11
        else nice_step((3.2 if true_height < 2.8 else 5) / true_height, 1)
    )
    ground = _Axes(length, bottom, top, width, true_height * exaggeration)
    curves = content.model.data if content.model else {}
    bodies = content.model.bodies if content.model else ()

    with tempfile.TemporaryDirectory(prefix="geotools") as folder:
        encoding = best_encoding(
            [content.title, content.profile.name, *(body.name for body in bodies)]
        )
        canvas = Canvas(width, ground.height_cm, encoding, Path(folder))
        with _panel(canvas, ground, 0, "Depth (km)", lowest=True):
            bars = _draw_raster(canvas, ground, content)
            legend = _draw_bodies(canvas, ground, content.model) + _draw_marks(
                canvas, ground, content
            )
        level = ground.height_cm
        for name, data in reversed(curves.items()):
            level += _BETWEEN_CM
            legend[:0] = _draw_curve(canvas, ground, level, name, data, content.computed[name])
            level += _CURVE_CM
        name = content.profile.name
        canvas.text([(0, level + 0.15, name)], "LB", bold=True)
        canvas.text([(width, level + 0.15, f"{name}'")], "RB", bold=True)
        canvas.text([(0, level + 0.65, content.title)], "LB", 11, bold=True)
        canvas.text([(width / 2, -0.85, "Distance (km)")], "CM")
        if exaggeration != 1:
            canvas.text([(width, -0.85, f"Vertical scale × {exaggeration:g}")], "RM", 7)

        side = ([_locator(content)] if content.profile.crs else []) + [
            block for part in _merged(legend) for block in furniture.legend_blocks([part])
        ]
        column, rest = fitting_column(side, level + 1 + 1.6 * bool(bars))
        stack(canvas, column, width + GAP_CM, level)
        flow(canvas, bars + rest, width, width, -1.4)
        canvas.save(path, dpi)


def _merged(sections: list[Section]) -> list[Section]:
    """Two curves share one explanation."""
    seen: list[Entry] = []
    merged = []
    for section in sections:
        merged.append(Section(section.heading, [e for e in section.entries if e not in seen]))
        seen += section.entries
    return merged


def _depth_range(content: SectionContent, max_depth_km: float | None) -> tuple[float, float]:
    depths = [
        depth
        for body in (content.model.bodies if content.model else ())
        for depth in body.vertices[:, 1]
    ]
    top, bottom = min(depths, default=0), max(depths, default=0)
    bottom += 0.2 * (bottom - top)
    if content.raster is not None:
        known = -content.raster.y.values[content.raster.notnull().any("x").values]
        top, bottom = min(top, known.min()), max(bottom, known.max())
    if content.events is not None and len(content.events):
        bottom = max(bottom, content.events["depth_km"].quantile(0.97))
    bottom = max_depth_km or (bottom if bottom > top else top + 1)
    return min(top, bottom - 0.01), bottom


@contextmanager
def _panel(
    canvas: Canvas, axes: _Axes, level_cm: float, label: str, lowest: bool = False
) -> Iterator[None]:
    with canvas.panel(0, level_cm, axes.width_cm, axes.height_cm):
        yield
        low, high = sorted((axes.bottom, axes.top))
        x_step, y_step = (
            nice_step(axes.length_km, 9),
            nice_step(high - low, max(axes.height_cm / 0.6, 3)),
        )
        canvas.figure.basemap(
            region=[0, axes.length_km, low, high],
            projection=f"X{axes.width_cm}c/{np.sign(axes.top - axes.bottom) * axes.height_cm}c",
            frame=["WSrt" if lowest else "Wsrt", f"xa{x_step:g}f{x_step / 2:g}", f"ya{y_step:g}"],
        )
        canvas.text([(0.25 - _AXIS_CM, axes.height_cm / 2, label)], "CM", angle=90)


def _draw_curve(
    canvas: Canvas,
    ground: _Axes,
    level_cm: float,
    name: str,
    data: Observations,
    computed: np.ndarray,
) -> list[Section]:
    has_regional = any(data.regional)
    shown = np.concatenate([data.values, computed, data.regional_field if has_regional else []])
    margin = 0.1 * np.ptp(shown) or 1
    axes = _Axes(
        ground.length_km, shown.min() - margin, shown.max() + margin, ground.width_cm, _CURVE_CM
    )
    entries = [
        Entry("Observed", "c", 0.09, "#1b3a5c"),
        Entry("Computed", "-", 0.5, None, _COMPUTED_PEN),
    ]
    with _panel(canvas, axes, level_cm, _CURVE_TITLES[name]):
        if has_regional:
            canvas.lines([axes.paper(data.distance_km, data.regional_field)], _REGIONAL_PEN)
        x, y = axes.paper(data.distance_km, data.values).T
        canvas.symbols(x, y, "c", 0.11 if len(x) < 200 else 0.07, "#1b3a5c", None)
        canvas.lines([axes.paper(data.distance_km, computed)], _COMPUTED_PEN)
        # In whichever lower corner the curve leaves free.
        on_left = y[: len(y) // 4 + 1].min() >= y[-len(y) // 4 :].min()
        misfit = f"RMS misfit {np.sqrt(np.mean((data.values - computed) ** 2)):.2g}"
        canvas.text(
            [(0.2 if on_left else axes.width_cm - 0.2, 0.25, misfit)],
            "LM" if on_left else "RM",
            7,
            halo=True,
        )
    return [
        Section("", entries + [Entry("Regional", "-", 0.5, None, _REGIONAL_PEN)] * has_regional)
    ]


def _draw_raster(canvas: Canvas, axes: _Axes, content: SectionContent) -> list[Block]:
    if content.raster is None:
        return []
    scale = colour_scale(content.raster, limits=content.limits)
    palette, fraction = palette_of(canvas, scale)
    rows, columns = round(60 * axes.height_cm), round(60 * axes.width_cm)
    up, across = (np.arange(rows) + 0.5) / rows, (np.arange(columns) + 0.5) / columns
    cell = abs(float(content.raster.y[1] - content.raster.y[0]))
    places = {"x": across * axes.length_km, "y": -(axes.bottom + up * (axes.top - axes.bottom))}
    pixels = content.raster.reindex(places, method="nearest", tolerance=0.51 * cell)
    image = xr.DataArray(
        fraction(pixels.values), {"y": up * axes.height_cm, "x": across * axes.width_cm}
    )
    image.gmt.registration = 1
    canvas.figure.grdimage(
        image, cmap=palette, nan_transparent=True, interpolation="n", **canvas.paper
    )
    labels = content.raster.attrs
    return [
        furniture.colour_bar(scale, palette, labels.get("long_name", ""), labels.get("units", ""))
    ]


def _draw_bodies(canvas: Canvas, axes: _Axes, model: ProfileModel | None) -> list[Section]:
    if model is None:
        return []
    entries = []
    for body in model.bodies:
        colour = symbols.body_colour(body.density.surface, body.susceptibility or body.remanence[0])
        canvas.lines([axes.paper(*body.vertices.T)], "0.6p,black", fill=colour, close=True)
        entries.append(Entry(_describe(body), "s", 0.4, colour, "0.5p,black"))
    if model.floor_std_km is not None and model.bodies:
        distance, std = model.floor_std_km.T
        top, floor = model.bodies[0].span_at(distance)
        bounds = (np.fmax(floor - std, top), floor + std)
        canvas.lines(
            [axes.paper(distance, bound)[np.isfinite(bound)] for bound in bounds], _ERROR_PEN
        )
        entries.append(Entry("Standard error", "-", 0.5, None, _ERROR_PEN))
    return [Section("", entries)]


def _describe(body: Body) -> str:
    law = body.density
    facts = [
        f"{law.surface:.0f}{f' to {law.deep:.0f}' if law.decay_per_km else ''} kg/m³".replace(
            "-", "−"
        )
    ] * bool(law.surface)
    facts += [f"{body.susceptibility:.2g} SI"] * bool(body.susceptibility)
    facts += [f"{body.remanence[0]:.2g} A/m"] * bool(body.remanence[0])
    return ", ".join([body.name, *facts])


def _draw_marks(canvas: Canvas, axes: _Axes, content: SectionContent) -> list[Section]:
    legend = []
    if content.crossings is not None and len(content.crossings):
        x = axes.paper(content.crossings["distance_km"], content.crossings["distance_km"])[:, 0]
        canvas.symbols(x, np.full(len(x), axes.height_cm + 0.09), "i", 0.3, "black", "0.3p,white")
        legend.append(Section("", [Entry("Fault crossing", "i", 0.3, "black")]))
    if content.events is not None:
        x, y = axes.paper(content.events["distance_km"], content.events["depth_km"]).T
        inside = (y >= 0) & (y <= axes.height_cm)
        if inside.any():
            layer = FeatureLayer(
                content.events,
                "events",
                "events",
                color="white",
                size=0.4 if content.raster is not None else 0.7,
            )
            legend += draw_events(canvas, layer, x[inside], y[inside], inside)
    return legend


def _locator(content: SectionContent) -> Block:
    """The line, with the coast and faults around it."""
    profile = content.profile
    line = FeatureLayer(
        gpd.GeoDataFrame(geometry=[profile.line], crs=profile.crs), profile.name, "profiles"
    )
    view = fit_view([line], None).widened(1.5).sized(COLUMN_CM, COLUMN_CM)

    def draw(canvas: Canvas, left: float, top: float) -> None:
        with canvas.panel(left, top - view.height_cm, view.width_cm, view.height_cm):
            canvas.figure.coast(
                land=furniture.LAND,
                water=furniture.WATER,
                shorelines="0.2p,gray40",
                **coast_options(view),
            )
            if content.faults is not None:
                with listening(on_warning=lambda _: None):  # none may lie this near
                    draw_features(
                        canvas, view, FeatureLayer(content.faults, "faults", "faults", size=0.6)
                    )
            draw_features(canvas, view, line)
            ends = np.column_stack(
                view.to_paper(profile.crs, *profile.positions(np.array([0, profile.length_km])).T)
            )
            outward = 0.28 * (ends - ends[::-1]) / (np.linalg.norm(ends[0] - ends[1]) or 1)
            names = (profile.name, f"{profile.name}'")
            canvas.text(
                [(x, y, name) for (x, y), name in zip(ends + outward, names, strict=True)],
                "CM",
                7,
                halo=True,
            )
            canvas.figure.basemap(frame="0", **canvas.paper)
        lon, lat = map(float, view.lonlat(0.5, 0.5))
        place = f"{abs(lat):.2f}°{'NS'[lat < 0]}, {abs(lon):.2f}°{'EW'[lon < 0]}"
        canvas.text([(left + view.width_cm / 2, top - view.height_cm - 0.25, place)], "CM", 7)

    return Block(view.width_cm, view.height_cm + 0.3, draw)
