"""Shear velocity with depth, from dispersion alone or with receiver functions."""

from collections.abc import Sequence
from typing import Annotated, Unpack

from geotools.core.errors import InputError
from geotools.tools._declare import Summary, current_job, tool
from geotools.tools._options import (
    ADVANCED,
    WAVEFORMS,
    AnyFile,
    Count,
    Folder,
    FolderOutput,
    FunctionOptions,
    Overwrite,
    Positive,
    Range,
    Seed,
    VpVs,
    Wave,
)
from geotools.tools._parameters import Option

_JOINT_FILES = (
    "moho.gpkg",
    "profiles.csv",
    "fits.csv",
    "model.csv",
    "model.nc",
    "vs.tif",
    "*.model.csv",
    "*.joint.png",
)


@tool(
    "Hedgehog search",
    group=WAVEFORMS,
    numbers=("accepted",),
    files=("models.csv", "profile.csv", "model.csv", "hedgehog.pdf", "hedgehog.png"),
)
def hedgehog(
    curves: AnyFile,
    output: FolderOutput | None = None,
    *,
    model: AnyFile | None = None,
    wave: Wave | None = None,
    station: str | None = None,
    tolerance_percent: Positive | None = None,
    vs_step_km_s: Positive = 0.15,
    thickness_step_km: Positive | None = None,
    reach: Annotated[int, Option(minimum=1, maximum=50)] | None = None,
    free_layers: Annotated[Count, ADVANCED] | None = None,
    max_models: Annotated[int, Option(minimum=1, maximum=5_000_000, advanced=True)] = 1_000_000,
    **options: Unpack[Overwrite],
) -> Summary:
    """Every model on a lattice of Vs and thickness that fits the dispersion within its errors.

    Args:
        curves: A table of wave, period_s, velocity_km_s and perhaps std, or SURF96.
        output: Folder for models.csv (all accepted), profile.csv (mean and spread), model.csv (the
            best) and the figure.
        model: The lattice's centre. By default three crustal layers over a mantle.
        wave: Use only this one.
        station: Use only its curves. By default all are averaged.
        tolerance_percent: By default twice the std and 2 % at least; with no std, 5 %.
        vs_step_km_s: Of the lattice.
        thickness_step_km: Of the lattice. By default a quarter of each layer.
        reach: Steps each way. By default as many as keep the lattice under 200,000 models.
        free_layers: From the top. By default down to the first with a Vs of 4.2 km/s.
        max_models: Stop after testing so many.
    """
    from geotools.cartography.surface_plots import draw_hedgehog
    from geotools.io.curves import read_dispersion
    from geotools.io.velocity_models import read_velocity_model, write_velocity_model
    from geotools.surface.hedgehog import USUAL_START, hedgehog_search
    from geotools.tools._figure_files import save_plot
    from geotools.tools._joint_stations import curves_for
    from geotools.tools._pick_files import save_table

    data = curves_for(read_dispersion(curves, wave=wave), station)
    if data is None:
        raise InputError(f"{curves} has no curve for station {station}.")
    result = hedgehog_search(
        data,
        read_velocity_model(model) if model else USUAL_START,
        tolerance_percent=tolerance_percent,
        vs_step=vs_step_km_s,
        thickness_step_km=thickness_step_km,
        reach=reach,
        free_layers=free_layers,
        max_models=max_models,
    )
    mohos = result.models["moho_km"]
    summary = {
        "tested": result.tested,
        "accepted": len(mohos),
        "complete": result.complete,
        "moho_km": mohos.mean(),
        "moho_std_km": mohos.std(ddof=0),
        "moho_km_range": [mohos.min(), mohos.max()],
    }
    if output:
        file = current_job().file
        save_table(result.models, file("models.csv"))
        save_table(result.profile, file("profile.csv"))
        write_velocity_model(result.best, file("model.csv"))
        save_plot(
            "hedgehog",
            "The curves with their tolerances, and the models that fit.",
            lambda to: draw_hedgehog(result, to),
            summary,
        )
    return summary


@tool("Joint inversion for Vs", group=WAVEFORMS, files=_JOINT_FILES, spreads=True)
def joint_inversion(
    folder: Folder,
    output: FolderOutput,
    *,
    dispersion: AnyFile,
    model: AnyFile | None = None,
    influence: Annotated[float, Option(minimum=0, maximum=1)] = 0.5,
    smoothing: Annotated[Sequence[float], Option(minimum=0)] = (10.0, 7.5, 5.0, 2.5, 1.4, 0.0),
    back_azimuth_deg: Annotated[float, Option(minimum=5, maximum=360)] = 360.0,
    vp_vs: VpVs = 1.732,
    wave: Annotated[Wave, ADVANCED] | None = None,
    layer_km: Annotated[Positive, ADVANCED] = 2.0,
    max_depth_km: Positive = 60.0,
    window_s: Annotated[Range, ADVANCED] = (-3.0, 25.0),
    starts: Annotated[int, Option(minimum=1, maximum=15, advanced=True)] = 3,
    bootstrap: Annotated[int, Option(minimum=0, maximum=1000, advanced=True)] = 8,
    seed: Seed = 0,
    **options: Unpack[FunctionOptions],
) -> Summary:
    """Vs under each station from its receiver functions and dispersion, with the Moho's depth.

    Args:
        folder: Of receiver functions or their stacks, from geotools or another program.
        output: Folder for profiles.csv, moho.gpkg, each station's model and figure, and from three
            stations on model.nc and vs.tif.
        dispersion: A table of wave, period_s, velocity_km_s and perhaps std and station, or SURF96.
        model: The first start. By default a half-space of 5 km/s.
        influence: The dispersion's share of the misfit.
        smoothing: Weights of Vs's second differences, for three iterations each.
        back_azimuth_deg: Invert sectors of this width apart.
        vp_vs: Held.
        wave: Use only this one.
        layer_km: Thickness of the layers.
        max_depth_km: Of those layers. Thicker ones follow, as deep as the periods reach.
        window_s: Of the receiver functions, about P.
        starts: How many starting models.
        bootstrap: Number of resamplings.
        seed: Of the resampling.
    """
    from geotools.io.curves import read_dispersion
    from geotools.io.velocity_models import read_velocity_model
    from geotools.tools._joint_stations import invert_stations
    from geotools.tools._station_functions import load_functions

    settings = {
        "start": read_velocity_model(model) if model else None,
        "influence": influence,
        "smoothing": smoothing,
        "layer_km": layer_km,
        "max_depth_km": max_depth_km,
        "vp_vs": vp_vs,
        "window_s": window_s,
        "starts": starts,
        "bootstrap": bootstrap,
        "seed": seed,
    }
    return invert_stations(
        load_functions(folder, options),
        read_dispersion(dispersion, wave=wave),
        back_azimuth_deg,
        settings,
    )
