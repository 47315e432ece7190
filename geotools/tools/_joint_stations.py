"""Joint inversion station by station, and its files."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geotools.cartography.surface_plots import draw_joint
from geotools.core.errors import InputError
from geotools.core.messages import listed, warn
from geotools.core.parallel import map_tasks
from geotools.core.records import ReceiverFunction
from geotools.io.sac import file_stem
from geotools.io.velocity_models import write_velocity_model
from geotools.io.volumes import write_volume
from geotools.joint import ShearProfile, invert_jointly, shear_volume
from geotools.receiver import piercing_points
from geotools.tools._declare import Summary, current_job
from geotools.tools._figure_files import draw_to
from geotools.tools._moho_files import save_moho
from geotools.tools._pick_files import rows_by, save_table
from geotools.tools._volume_files import depth_bands, save_slices

_MOST_REPORTED = 6
Task = tuple[str, list[ReceiverFunction], pd.DataFrame, Mapping[str, Any], Path, Mapping[str, str]]


def curves_for(curves: pd.DataFrame, station: str | None) -> pd.DataFrame | None:
    """A station's own. A file of one station, or of none named, serves all; so does the mean of
    all when no station is asked for."""
    if "station" not in curves or curves["station"].nunique() == 1:
        return curves
    if station is None:
        return curves.groupby(["wave", "kind", "period_s"], as_index=False)[
            ["velocity_km_s", "std"]
        ].mean()
    own = curves[curves["station"].isin([station, station.rpartition(".")[2]])]
    return own if len(own) else None


def _sectors(
    name: str, functions: list[ReceiverFunction], width: float
) -> Iterator[tuple[str, list[ReceiverFunction]]]:
    starts = np.nan_to_num([f.route.back_azimuth // width * width for f in functions])
    for start in np.unique(starts):
        label = name if width >= 360 else f"{name} {start:03.0f}-{min(start + width, 360):03.0f}"
        yield label, [f for f, own in zip(functions, starts, strict=True) if own == start]


def _invert(task: Task) -> ShearProfile:
    name, functions, curves, settings, plot, tags = task
    result = invert_jointly(functions, curves, **settings)
    draw_to([plot], lambda to: draw_joint(name, result, to), tags)
    return result


def invert_stations(
    stations: Mapping[str, list[ReceiverFunction]],
    curves: pd.DataFrame,
    sector_deg: float,
    settings: Mapping[str, Any],
) -> Summary:
    job, own_curves = current_job(), {name: curves_for(curves, name) for name in stations}
    if lacking := [name for name, own in own_curves.items() if own is None]:
        if len(lacking) == len(stations):
            raise InputError(
                f"The dispersion file has no curve for {listed(lacking)}. Without a column "
                "station, its curves serve all."
            )
        warn(f"Left out {listed(lacking)}, for which the dispersion file has no curve.")
    tasks: list[Task] = [
        (
            label,
            functions,
            own,
            settings,
            job.file(f"{file_stem(label)}.joint.png").absolute(),
            job.tags(),
        )
        for name, own in own_curves.items()
        if own is not None
        for label, functions in _sectors(name, stations[name], sector_deg)
    ]
    results = map_tasks("Inverting", _invert, tasks, len(tasks) > 3)
    table = pd.DataFrame(
        _row(task[0], task[1], result, sector_deg < 360)
        for task, result in zip(tasks, results, strict=True)
    )
    if unclear := table["station"][table["depth_km"].isna()].tolist():
        warn(f"Vs shows no Moho under {listed(unclear)}. If it is deep, raise --max-depth-km.")
    summary = {
        "stations": len(table),
        "moho": rows_by(
            table, "station", ["thickness_km", "crustal_vs", "fit_percent", "rms_km_s"]
        ),
    }
    job.figures += [
        {"path": task[4], "caption": f"Fits and Vs under {task[0]}."}
        for task in tasks[:_MOST_REPORTED]
    ]
    named = dict(zip(table["station"], results, strict=True))
    for name, result in named.items():
        write_velocity_model(
            result.model,
            job.file(f"{file_stem(name)}.model.csv" if len(named) > 1 else "model.csv"),
        )
    save_table(
        pd.concat(
            r.model.to_table().assign(vs_std=r.vs_std, station=name) for name, r in named.items()
        ),
        job.file("profiles.csv"),
    )
    save_table(
        pd.concat(r.curves.assign(station=name) for name, r in named.items()), job.file("fits.csv")
    )
    save_moho(table, {task[0]: task[4] for task in tasks}, job.file("moho.gpkg"), summary)
    placed = table.dropna(subset="longitude")
    if len(placed.drop_duplicates(["longitude", "latitude"])) >= 3:
        places = (placed[name].to_numpy() for name in ("longitude", "latitude", "elevation_m"))
        volume = shear_volume(
            next(places), next(places), next(places), [results[n].model for n in placed.index]
        )
        write_volume(volume, job.file("model.nc"), job.tags(summary))
        save_slices(
            depth_bands(
                volume,
                "vs",
                np.arange(5, min(float(volume["depth"][-1]), 61), 5).tolist(),
                None,
                None,
            ),
            job.file("vs.tif"),
            summary,
        )
    return summary


def _row(
    name: str, functions: list[ReceiverFunction], result: ShearProfile, at_piercing: bool
) -> dict[str, Any]:
    """A sector stands where its middle ray crosses the Moho."""
    site, model, moho = functions[-1].route.site, result.model, result.moho_km
    crust = model.at("vs", np.linspace(0, np.nan_to_num(moho, nan=30), 200, endpoint=False))
    row = {
        **vars(site),
        "station": name,
        "thickness_km": moho,
        "depth_km": moho - site.elevation_m / 1000,
        "thickness_std_km": result.moho_std_km,
    }
    if at_piercing and len(
        points := piercing_points(functions, np.nan_to_num(moho, nan=35), crust.mean())
    ):
        middle = points.sort_values("back_azimuth_deg").geometry.iloc[len(points) // 2]
        row |= {"longitude": middle.x, "latitude": middle.y}
    return row | {
        "crustal_vs": 1 / np.mean(1 / crust),
        "mantle_vs": model.at("vs", moho + np.linspace(2, 12, 20)).mean()
        if np.isfinite(moho)
        else np.nan,
        "count": len(functions),
        "fit_percent": result.function_fit_percent,
        "rms_km_s": result.dispersion_rms_km_s,
    }
