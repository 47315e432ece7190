"""The work on one surface-wave record. It may run in another process."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from obspy import UTCDateTime

from geotools.cartography.surface_plots import draw_motion, draw_period_velocity
from geotools.core import geodesy
from geotools.core.errors import InputError
from geotools.core.messages import counted, listed, warn
from geotools.core.records import Motion, Route, UnusableRecordError
from geotools.core.rotation import turned_motion
from geotools.io.sac import file_stem, write_motion
from geotools.io.seismograms import Record
from geotools.surface import filter_body_waves, filter_surface_waves, measure_group_velocity
from geotools.tools._figure_files import draw_to

_WAVES = {"rayleigh": "ZR", "love": "T"}


def name_of(record: Record) -> str:
    return file_stem(
        record.route.site.network,
        record.route.site.station,
        record.instrument.strip("."),
        record.route.origin.event_id,
    )


def title_of(route: Route) -> str:
    return f"{route.site.station}, {route.distance_km:,.0f} km"


def report_failures(
    folder: Path, records: Sequence[Record], reasons: Sequence[str], broken: Sequence[Path]
) -> None:
    failed = [
        f"{name_of(record)} ({reason})"
        for record, reason in zip(records, reasons, strict=True)
        if reason
    ]
    if len(failed) == len(records):
        raise InputError(f"No record in {folder} can be used: {listed(failed, 4)}.")
    if failed:
        warn(f"Left out {counted(len(failed), 'record')}: {listed(failed)}.")
    if broken:
        warn(
            f"Skipped {counted(len(broken), 'broken file')}: "
            f"{listed([file.name for file in broken])}."
        )


def prepared(
    record: Record, band_hz: Sequence[float], delta_s: float, whole: bool = False
) -> tuple[Motion, str]:
    """Filtered, resampled and rotated, with its units: displacement if the responses are known.

    The two sides of a noise correlation are averaged.
    """
    km = record.route.distance_km
    if np.isnan(km):
        raise UnusableRecordError("no distance")
    stream = record.read(record.zero - km / 1.2 - 3600, record.zero + km / 1.2 + 3600)
    zero, units = UTCDateTime(record.zero), ""
    if all(getattr(trace.stats.get("response"), "response_stages", None) for trace in stream):
        low, high = band_hz
        with warnings.catch_warnings(action="ignore"):
            stream.detrend().remove_response(
                output="DISP", pre_filt=(low / 4, low / 2, 2 * high, 4 * high), water_level=None
            )
        units = "m"
    for trace in stream:
        before, after = zero - trace.stats.starttime, trace.stats.endtime - zero
        if (
            before > 0
            and abs(before - after) < 1.5 * trace.stats.delta
            and not np.isfinite(record.route.origin.magnitude)
        ):
            trace.data = (trace.data + trace.data[::-1]) / 2
    first, last = (
        min(t.stats.starttime for t in stream) - zero,
        max(t.stats.endtime for t in stream) - zero,
    )
    needed = (max(first, km / 4.3), min(last, km / 2.6)) if whole else (km / 4.3, km / 2.6)
    window = (-np.inf if whole else -0.0, np.inf)
    return turned_motion(
        stream,
        record.route,
        zero,
        window,
        needed if needed[0] < needed[1] else ((first + last) / 2,) * 2,
        band_hz,
        delta_s,
    ), units


@dataclass(frozen=True)
class Filtering:
    folder: Path
    method: str
    band_hz: Sequence[float]
    delta_s: float
    settings: Mapping[str, Any]
    tags: Mapping[str, str]

    def __call__(self, record: Record) -> str:
        """Write its SAC files and figure, or say why not."""
        try:
            before, units = prepared(record, self.band_hz, self.delta_s, whole=True)
            apply: Any = filter_body_waves if self.method == "body" else filter_surface_waves
            after = apply(before, **self.settings)
        except InputError as error:
            return str(error)
        stem = name_of(record)
        write_motion(after, lambda letter: self.folder / f"{stem}.{letter}.sac")
        title = (
            f"{title_of(record.route)}, "
            f"{self.method.capitalize().replace('Body', 'body-wave')} filter"
        )
        draw_to(
            [self.folder / f"{stem}.motion.png"],
            lambda to: draw_motion(title, after, before, units, to),
            self.tags,
        )
        return ""


@dataclass(frozen=True)
class Measuring:
    plots: Path | None
    wave: str | None
    polarization: Any
    settings: Mapping[str, Any]
    tags: Mapping[str, str]

    def __call__(self, record: Record) -> tuple[pd.DataFrame | None, str]:
        """Its curves, or why it has none."""
        short, long = self.settings["period_range_s"]
        try:
            motion = prepared(record, (0.5 / long, 3 / short), min(0.5, short / 8))[0]
            if self.polarization:
                motion = filter_surface_waves(motion, self.polarization, longest_period_s=long)
            found = {}
            for wave, letters in _WAVES.items():
                values = next(
                    (
                        motion.components[letter]
                        for letter in letters
                        if letter in motion.components
                    ),
                    None,
                )
                if values is not None and self.wave in (None, wave):
                    found[wave] = measure_group_velocity(
                        values,
                        motion.start_s,
                        motion.delta_s,
                        record.route.distance_km,
                        **self.settings,
                    )
        except InputError as error:
            return None, str(error)
        if not found:
            return None, "missing component"
        if self.plots:
            draw_to(
                [self.plots / f"{name_of(record)}.mft.png"],
                lambda to: draw_period_velocity(title_of(record.route), found, to),
                self.tags,
            )
        labels = {
            "station": record.route.site.station,
            "event_id": record.route.origin.event_id,
            "distance_km": record.route.distance_km,
        }
        curves = pd.concat(
            [result.curve.assign(wave=wave, **labels) for wave, result in found.items()]
        )
        return (curves, "") if len(curves) else (None, "no period is supported")


def path_layer(
    records: Sequence[Record], curves: Sequence[pd.DataFrame | None]
) -> gpd.GeoDataFrame:
    """A great circle for each record, wave and period."""
    parts = []
    for record, curve in zip(records, curves, strict=True):
        origin, site = record.route.origin, record.route.site
        ends, line = (origin.longitude, origin.latitude, site.longitude, site.latitude), None
        if np.isfinite(ends).all():
            points = np.array(geodesy.ELLIPSOID.npts(*ends, 33, initial_idx=0, terminus_idx=0))
            line = shapely.linestrings(np.unwrap(points[::-1, 0], period=360)[::-1], points[:, 1])
        if curve is not None:
            parts.append(gpd.GeoDataFrame(curve, geometry=[line] * len(curve), crs=geodesy.WGS84))
    return pd.concat(parts, ignore_index=True)
