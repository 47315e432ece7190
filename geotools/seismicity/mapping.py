"""b values on a grid of nodes."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import xarray as xr
from affine import Affine
from pyproj import CRS, Transformer

from geotools.core import geodesy
from geotools.core.errors import InputError
from geotools.core.grid import cell_positions, make_grid
from geotools.core.messages import progress
from geotools.core.parallel import core_count, map_threads
from geotools.seismicity._completeness import McMethod
from geotools.seismicity._estimators import Fit
from geotools.seismicity._procedure import Procedure, bin_magnitudes, known_magnitudes

MAX_NODES = 25_000_000
_USUAL_MIN_EVENTS = 50
# A node at the straight edge of a cloud of events has their centroid at 0.42 of the radius,
# and one at a square corner at 0.6.
_MAX_CENTROID_OFFSET = 0.7
_MAX_EMPTY_CORE = 0.35
_BANDS = {
    "b": ("b value", "", "bvalue"),
    "b_std": ("Standard error of b", "", "uncertainty"),
    "a": ("a value", "", "level"),
    "mc": ("Completeness magnitude", "", "level"),
    "n": ("Events at or above Mc", "", "level"),
    "radius_km": ("Sampling radius", "km", "uncertainty"),
    "mc_std": ("Standard error of Mc", "", "uncertainty"),
}


def map_b(
    events: gpd.GeoDataFrame,
    *,
    spacing_km: float,
    nearest: int | None = None,
    radius_km: float | None = None,
    mc: float | None = None,
    method: Fit = "maximum-likelihood",
    mc_method: McMethod = "max-curvature",
    mc_correction: float = 0.2,
    bin_width: float | None = None,
    min_events: int | None = None,
    max_radius_km: float | None = None,
    bootstrap: int = 0,
    seed: int = 0,
    bbox: Sequence[float] | None = None,
) -> xr.Dataset:
    """Grids `b`, `b_std`, `a`, `mc`, `n` and `radius_km`, in a local metric projection.

    With `bootstrap` there is also `mc_std`. Distances are epicentral, on the ellipsoid. Arguments
    not listed here are those of `estimate_b`.

    Args:
        events: Points in any CRS, with a `magnitude` column.
        spacing_km: Distance between nodes.
        nearest: Events sampled at each node. With `mc`, only those at or above it count.
        radius_km: Sample all events within this distance instead.
        min_events: Nodes with fewer at or above Mc are masked. By default 50, or less where
            `nearest` could not supply them.
        max_radius_km: Mask nodes whose `nearest` events reach farther. By default a node is
            masked when it lies outside the cloud of its events or in a hole within it.
        bbox: West, south, east and north limits in degrees; by default the events' own.
    """
    if (nearest is None) == (radius_km is None):
        raise InputError("Give either --nearest (events at each node) or --radius-km, not both.")
    if not (spacing_km > 0 and (radius_km or nearest or 0) > 0):
        raise InputError("The spacing, and the radius or the number of events, must be above 0.")
    if events.crs is None:
        raise InputError("The events have no CRS. Give --crs.")
    events = events[known_magnitudes(events["magnitude"])]
    bins, index, mc_bin = bin_magnitudes(events["magnitude"].to_numpy(float), bin_width, mc)
    if min_events is None:
        supply = (nearest if mc is not None else max(10, nearest // 4)) if nearest else np.inf
        min_events = int(min(_USUAL_MIN_EVENTS, supply))
    used = index >= (mc_bin or 0)
    if used.sum() < max(nearest or 0, min_events):
        raise InputError(
            f"Only {used.sum():,} events{'' if mc is None else f' reach Mc {mc:g}'}, and each node "
            f"needs {max(nearest or 0, min_events):,}. Widen the selection, or lower --nearest."
        )
    longitude, latitude = geodesy.to_lonlat(events.crs, *events.get_coordinates().to_numpy().T)
    crs, transform, shape = _lay_out_nodes(longitude, latitude, spacing_km, bbox)

    from geotools.seismicity._neighbours import build_tree, count_around

    tree = build_tree(geodesy.geocentric_km(longitude[used], latitude[used]), index[used])
    procedure = Procedure(bins, mc_bin, mc_method, mc_correction, method, min_events)
    bin_count = int(index.max()) + 1
    reach = geodesy.chord_km(radius_km or max_radius_km or np.inf)
    names = [name for name in _BANDS if name != "mc_std" or bootstrap > 1]
    bands = {name: np.full(shape[0] * shape[1], np.nan, np.float32) for name in names}
    chunk = max(1, 200_000 // (bin_count * max(1, bootstrap // 8)))

    def estimate(start: int) -> None:
        node = np.arange(start, min(start + chunk, bands["b"].size))
        lon, lat = to_lonlat(*cell_positions(transform, *np.divmod(node, shape[1])))
        inside = np.isfinite(lon) & np.isfinite(lat)
        node, places = node[inside], geodesy.geocentric_km(lon[inside], lat[inside])
        counts, distances = count_around(
            tree, places, nearest or len(tree.points), reach, bin_count
        )
        kept = counts.sum(axis=1) >= max(nearest or 0, min_events)
        if nearest and max_radius_km is None:
            kept &= _among_its_events(distances, nearest, spacing_km)
        node, counts = node[kept], counts[kept]
        values = procedure.estimate(counts)
        sound = np.isfinite(values["b"])
        values["radius_km"] = np.broadcast_to(
            radius_km or geodesy.arc_km(distances[kept, 1]), node.shape
        )
        values = {name: value[sound] for name, value in values.items()}
        if bootstrap > 1 and sound.any():
            random = np.random.default_rng([seed, start])
            values.update(procedure.bootstrap(counts[sound], bootstrap, random))
        for name, value in values.items():
            bands[name][node[sound]] = value

    to_lonlat = Transformer.from_crs(crs, geodesy.WGS84, always_xy=True).transform
    starts = range(0, bands["b"].size, chunk)
    batch = max(4 * core_count(), len(starts) // 50)
    for first in range(0, len(starts), batch):
        progress("Estimating b", first / len(starts))
        map_threads(estimate, starts[first : first + batch])
    if np.isnan(bands["b"]).all():
        raise InputError(
            f"No node has {min_events} events at or above Mc near it. Raise --nearest or "
            "--radius-km, or lower --spacing-km or --min-events."
        )
    grids = {
        name: make_grid(
            values.reshape(shape),
            transform,
            crs,
            **dict(zip(("long_name", "units", "quantity"), _BANDS[name], strict=True)),
        )
        for name, values in bands.items()
    }
    return xr.Dataset(grids, attrs={"bin_width": bins.width, "min_events": min_events})


def _among_its_events(distances: np.ndarray, count: int, spacing_km: float) -> np.ndarray:
    closest, radius, centroid = distances.T
    # Evenly spread events leave a core of 3/√count empty only once in 8,000 times.
    core = max(_MAX_EMPTY_CORE, 3 / np.sqrt(count))
    surrounded = (centroid <= _MAX_CENTROID_OFFSET * radius) & (closest <= core * radius)
    # A cluster smaller than a cell still belongs to the node of that cell.
    return surrounded | (np.maximum(closest, centroid) <= spacing_km / np.sqrt(2))


def _lay_out_nodes(
    longitude: np.ndarray,
    latitude: np.ndarray,
    spacing_km: float,
    bbox: Sequence[float] | None,
) -> tuple[CRS, Affine, tuple[int, int]]:
    """Nodes on whole multiples of the spacing, so that maps of one region line up."""
    if bbox is None:
        west, east = geodesy.longitude_span(longitude)
        south, north = latitude.min(), latitude.max()
    else:
        west, south, east, north = geodesy.checked_box(bbox)
        longitude, latitude = np.meshgrid(
            np.linspace(west, east, 41), np.linspace(south, north, 41)
        )
    crs = geodesy.local_crs(west, south, east, north)
    step = 1000 * spacing_km
    x, y = (np.round(metres / step) for metres in geodesy.from_lonlat(crs, longitude, latitude))
    rows, columns = np.ptp(y) + 1, np.ptp(x) + 1
    if not rows * columns <= MAX_NODES:
        raise InputError(
            f"A spacing of {spacing_km:g} km makes {rows:,.0f} x {columns:,.0f} nodes; the limit "
            f"is {MAX_NODES:,}. Raise --spacing-km, or narrow the area with --bbox."
        )
    transform = Affine(step, 0, (x.min() - 0.5) * step, 0, -step, (y.max() + 0.5) * step)
    return crs, transform, (int(rows), int(columns))
