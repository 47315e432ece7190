"""Surface waves: computing, filtering and measuring them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Unpack

from geotools.core.errors import InputError
from geotools.core.messages import listed, warn
from geotools.tools._declare import Arguments, Summary, current_job, tool
from geotools.tools._options import (
    ADVANCED,
    WAVEFORMS,
    AnyFile,
    Declination,
    FigureOutput,
    Folder,
    FolderOutput,
    Frequencies,
    Overwrite,
    Positive,
    Range,
    RecordOptions,
    TableOutput,
    VectorOutput,
    VpVs,
    Wave,
)
from geotools.tools._parameters import Option

_MOST_REPORTED = 4
_WORTH_PROCESSES = 12


@tool("Dispersion curves", group=WAVEFORMS)
def dispersion(
    model: AnyFile,
    output: TableOutput | None = None,
    *,
    wave: Wave | None = None,
    periods_s: Sequence[Positive] = (),
    velocity: Literal["group", "phase"] = "group",
    spherical: bool = False,
    vp_vs: VpVs | None = None,
    kernels: TableOutput | None = None,
    plot: FigureOutput | None = None,
    **options: Unpack[Overwrite],
) -> Summary:
    """Phase and group velocity of the fundamental Love and Rayleigh modes.

    Args:
        model: A table of depth_km, vp, vs and perhaps density, or another program's model.
        output: Table of wave, period_s, velocity_km_s, phase_km_s and group_km_s.
        wave: Both by default.
        periods_s: By default from 2 to 100 s.
        velocity: Which of the two the column velocity_km_s and the kernels are for.
        spherical: Correct for the Earth's curvature.
        vp_vs: Gives Vs, in the place of the model's own.
        kernels: Table of that velocity's rates with each layer's Vp, Vs and density.
        plot: Figure of the curves, the model and some kernels.
    """
    import numpy as np
    import pandas as pd

    from geotools.cartography.surface_plots import draw_dispersion
    from geotools.io.velocity_models import read_velocity_model
    from geotools.surface import dispersion_curve, sensitivity_kernels
    from geotools.surface.group_velocity import USUAL_PERIODS
    from geotools.tools._figure_files import save_optional_plot
    from geotools.tools._pick_files import save_table

    layers = read_velocity_model(model, vp_vs=vp_vs)
    periods = np.unique(periods_s or USUAL_PERIODS[(USUAL_PERIODS >= 2) & (USUAL_PERIODS <= 100)])
    waves: list[Any] = [wave] if wave else ["rayleigh", "love"]
    curves = pd.concat(
        [dispersion_curve(layers, periods, name, spherical=spherical) for name in waves],
        ignore_index=True,
    )
    for name, rows in curves[curves["phase_km_s"].isna()].groupby("wave"):
        warn(
            f"No {str(name).capitalize()} wave is trapped at "
            f"{listed([f'{p:g}' for p in rows['period_s']], 4)} s: it would be faster than the "
            "half-space's Vs."
        )
    curves = curves.dropna()
    if curves.empty:
        raise InputError(
            f"{model} traps no such wave. It needs a half-space faster than the layers above."
        )
    curves.insert(2, "velocity_km_s", curves[f"{velocity}_km_s"])
    summary: Summary = {"period_range": periods[[0, -1]]}
    for name, rows in curves.groupby("wave"):
        summary |= {
            f"{name}_{kind}_range": rows[f"{kind}_km_s"].agg(["min", "max"]).to_numpy()
            for kind in ("phase", "group")
        }
    if output:
        save_table(curves.assign(kind=velocity), output)
    if kernels:
        save_table(
            pd.concat(
                sensitivity_kernels(layers, periods, name, velocity, spherical=spherical)
                for name in waves
            ).dropna(),
            kernels,
        )

    def draw(paths: Sequence[Path]) -> None:
        some = np.unique(
            periods[np.linspace(0.3 * (len(periods) - 1), 0.85 * (len(periods) - 1), 4).astype(int)]
        )
        thin = layers.subdivided(layers.depth_km[0] + 0.45 * some[-1] * layers.vs.max())
        draw_dispersion(
            layers,
            curves,
            sensitivity_kernels(thin, some, curves["wave"].iloc[0], spherical=spherical),
            paths,
        )

    save_optional_plot(plot, draw, summary)
    return summary


@tool(
    "Synthetic surface waves",
    group=WAVEFORMS,
    files=("SYN.[ZRT].sac", "seismogram.pdf", "seismogram.png"),
)
def synthetic_seismogram(
    model: AnyFile,
    output: FolderOutput,
    *,
    distance_km: Annotated[float, Option(minimum=1, maximum=20_000)] = 1200.0,
    azimuth: Declination = 30.0,
    depth_km: Annotated[float, Option(minimum=0, maximum=700)] = 10.0,
    strike: Declination = 0.0,
    dip: Annotated[float, Option(unit="degrees", minimum=0, maximum=90)] = 90.0,
    rake: Declination = 0.0,
    magnitude: Annotated[float, Option(minimum=-5, maximum=10)] = 5.5,
    rate: Annotated[Positive, Option(unit="1/s")] = 1.0,
    subevents: Annotated[Sequence[float], Option(minimum=0, advanced=True)] = (),
    period_range_s: Annotated[Range, ADVANCED] = (3.0, 150.0),
    sampling_s: Annotated[Positive, ADVANCED] = 0.5,
    **options: Unpack[Overwrite],
) -> Summary:
    """Vertical, radial and transverse displacement of the fundamental modes, from a double couple.

    Args:
        model: A table of depth_km, vp, vs and perhaps density, qp and qs, or a CPS model.
        output: Folder for three SAC files, in metres, and their figure.
        distance_km: From the source.
        azimuth: From the source to the station.
        depth_km: Of the source, below the model's top.
        strike: Of the fault.
        dip: Of the fault.
        rake: Of the slip.
        magnitude: Mw.
        rate: k of Ohnaka's moment rate, k²t exp(-kt).
        subevents: For a multiple source, the delay in seconds and the relative moment of each in
            turn.
        period_range_s: To compute.
        sampling_s: Between samples.
    """
    from dataclasses import replace
    from datetime import UTC, datetime

    from geotools.cartography.surface_plots import draw_motion
    from geotools.io.sac import write_motion
    from geotools.io.velocity_models import read_velocity_model
    from geotools.surface import Source, synthetic_motion
    from geotools.tools._figure_files import save_plot

    if len(subevents) % 2:
        raise InputError("--subevents needs a delay and a moment for each.")
    pulses = list(zip(subevents[::2], subevents[1::2], strict=True)) or [(0.0, 1.0)]
    source = Source(depth_km, strike, dip, rake, 10 ** (1.5 * magnitude + 9.1), rate, pulses)
    motion = synthetic_motion(
        read_velocity_model(model),
        source,
        distance_km,
        azimuth,
        delta_s=sampling_s,
        periods_s=period_range_s,
    )
    origin = replace(
        motion.route.origin, time=datetime(2000, 1, 1, tzinfo=UTC), magnitude=magnitude
    )
    write_motion(
        replace(motion, route=replace(motion.route, origin=origin)),
        lambda letter: current_job().file(f"SYN.{letter}.sac"),
    )
    summary = {
        "samples": len(motion.times_s),
        "peak_m": {name: abs(values).max() for name, values in motion.components.items()},
    }
    save_plot(
        "seismogram",
        "Synthetic surface waves.",
        lambda to: draw_motion(f"Synthetic, {distance_km:,.0f} km", motion, None, "m", to),
        summary,
    )
    return summary


@tool("Polarization filter", group=WAVEFORMS, files=("*.[ZRT].sac", "*.motion.png"), spreads=True)
def polarization_filter(
    folder: Folder,
    output: FolderOutput,
    *,
    method: Literal["kutlu", "simons", "body"] = "kutlu",
    band_hz: Frequencies | None = None,
    sampling_s: Annotated[Positive, ADVANCED] | None = None,
    longest_period_s: Positive = 100.0,
    overlap: Annotated[float, Option(minimum=1, maximum=64, advanced=True)] | None = None,
    power: Annotated[Positive, ADVANCED] = 14.0,
    love_angle: Annotated[Literal["psi", "beta"], ADVANCED] = "psi",
    window_s: Annotated[Positive, ADVANCED] | None = None,
    **options: Unpack[RecordOptions],
) -> Summary:
    """Keep the motion of Love and Rayleigh waves, or of body waves, and suppress the rest.

    Records are first rotated, filtered and resampled, and turned to displacement if StationXML
    gives their responses.

    Args:
        folder: SAC with headers, or anything that ObsPy reads, in any subfolders.
        output: Folder for the filtered Z, R and T as SAC, and a figure of each record.
        method: Kutlu's weights suit short paths, where the two waves overlap. Simons's reject more
            noise.
        band_hz: By default 0.01 to 1 Hz; for body waves 0.05 to 10.
        sampling_s: By default 0.5 s; for body waves the record's own.
        longest_period_s: Of the surface waves. A window is 1.25 times as long.
        overlap: Window over step. By default 16 for Simons, and 4.4 for Kutlu.
        power: Kutlu's M.
        love_angle: The angle in the last factor of Kutlu's Love weight.
        window_s: Of the body-wave filter. By default two mean periods.
    """
    from geotools.core.parallel import map_tasks
    from geotools.tools._record_files import load_records
    from geotools.tools._surface_records import Filtering, name_of, report_failures

    job, (records, broken), body = current_job(), load_records(folder, options), method == "body"
    settings = (
        {"window_s": window_s}
        if body
        else {
            "method": method,
            "longest_period_s": longest_period_s,
            "overlap": overlap,
            "power": power,
            "love_angle": love_angle,
        }
    )
    work = Filtering(
        job.folder.absolute(),
        method,
        band_hz or ((0.05, 10) if body else (0.01, 1)),
        sampling_s or (0 if body else 0.5),
        settings,
        job.tags(),
    )
    reasons = map_tasks("Filtering", work, records, len(records) > _WORTH_PROCESSES)
    report_failures(Path(folder), records, reasons, broken)
    names = [name_of(record) for record, reason in zip(records, reasons, strict=True) if not reason]
    for name in names:
        *_, figure = (
            job.file(f"{name}.{end}") for end in ("Z.sac", "R.sac", "T.sac", "motion.png")
        )
        job.figures += [{"path": figure, "caption": "Before and after the filter."}] * (
            len(job.figures) < _MOST_REPORTED
        )
    return {"records": len(records), "filtered": len(names)}


def _with_companions(given: Arguments) -> Arguments:
    output = given["output"]
    plots = {} if given.get("no_plots") else {"plots": output.with_name(f"{output.stem}-plots")}
    return {**plots, "paths": output.with_name(f"{output.stem}-paths.gpkg"), **given}


@tool(
    "Measure group velocity",
    group=WAVEFORMS,
    prepare=_with_companions,
    files=("*.mft.png",),
    spreads=True,
)
def group_velocity(
    folder: Folder,
    output: TableOutput,
    *,
    wave: Wave | None = None,
    period_range_s: Range = (4.0, 100.0),
    velocity_range_km_s: Range = (1.8, 5.0),
    polarization: Literal["kutlu", "simons"] | None = None,
    alpha: Annotated[float, Option(minimum=2, maximum=400, advanced=True)] | None = None,
    min_snr: Annotated[float, Option(minimum=0, advanced=True)] = 5.0,
    min_wavelengths: Annotated[Positive, ADVANCED] = 3.0,
    paths: Annotated[VectorOutput, ADVANCED] | None = None,
    plots: Annotated[FolderOutput, ADVANCED] | None = None,
    no_plots: Annotated[bool, ADVANCED] = False,
    **options: Unpack[RecordOptions],
) -> Summary:
    """The multiple filter technique, for earthquake records or noise correlations.

    Args:
        folder: SAC with headers, or anything that ObsPy reads, in any subfolders.
        output: Table of station, wave, period_s, velocity_km_s and std, averaged over events.
        wave: Both by default: Rayleigh from the vertical, and Love from the transverse.
        period_range_s: To try.
        velocity_range_km_s: To search.
        polarization: First apply this filter.
        alpha: Of the filter exp(-α((ω - ωₙ)/ωₙ)²). By default 15 to 50, growing with distance.
        min_snr: Drop periods with less signal to noise.
        min_wavelengths: Drop periods of which the path holds fewer.
        paths: GeoPackage of each path's own velocities. By default beside the output, as
            NAME-paths.gpkg.
        plots: Folder for the period-velocity pictures. By default beside the output, as NAME-plots.
        no_plots: Draw none.
    """
    from geotools.cartography import qgis_styles
    from geotools.core.parallel import map_tasks
    from geotools.io.geopackage import VectorLayer
    from geotools.surface import average_curves
    from geotools.tools._pick_files import save_table
    from geotools.tools._record_files import load_records
    from geotools.tools._surface_records import Measuring, name_of, path_layer, report_failures
    from geotools.tools._vector_files import save_layers

    job, (records, broken) = current_job(), load_records(folder, options)
    if not 0 < period_range_s[0] < period_range_s[1]:
        raise InputError("--period-range-s must rise from above 0.")
    settings = {
        "period_range_s": period_range_s,
        "velocity_range_km_s": velocity_range_km_s,
        "alpha": alpha,
        "min_snr": min_snr,
        "min_wavelengths": min_wavelengths,
    }
    work = Measuring(
        job.folder.absolute() if plots else None, wave, polarization, settings, job.tags()
    )
    curves, reasons = zip(
        *map_tasks("Measuring", work, records, len(records) > _WORTH_PROCESSES), strict=True
    )
    report_failures(Path(folder), records, reasons, broken)
    for record, reason in zip(records if plots else (), reasons, strict=False):
        figure = job.file(f"{name_of(record)}.mft.png")
        job.figures += [{"path": figure, "caption": "Envelopes and the ridge followed."}] * (
            len(job.figures) < _MOST_REPORTED and not reason
        )
    layer = path_layer(records, curves)
    table = average_curves(layer.drop(columns="geometry"))
    spans = table.groupby(["station", "wave"])["period_s"].agg(from_s="min", to_s="max")
    summary = {
        "records": len(records),
        "measured": reasons.count(""),
        "curves": {" ".join(key): row for key, row in spans.to_dict("index").items()},
    }
    save_table(table[["wave", "period_s", "velocity_km_s", "std", "station", "count"]], output)
    assert paths
    save_layers(
        [
            (
                "Surface-wave paths",
                VectorLayer("paths", layer, "LineString", qgis_styles.line_style("lines")),
            )
        ],
        paths,
        summary,
    )
    return summary
