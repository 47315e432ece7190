"""Aftershocks, and catalogues without them."""

from typing import TYPE_CHECKING, Annotated, Literal, Unpack

from geotools.core.errors import InputError
from geotools.core.messages import warn
from geotools.tools._declare import Summary, tool
from geotools.tools._options import (
    ADVANCED,
    SEISMICITY,
    CatalogFile,
    CatalogToolOptions,
    FigureOutput,
    GridOutput,
    Magnitude,
    Positive,
    VectorOutput,
)
from geotools.tools._parameters import Option
from geotools.tools.bvalues import Count

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

_FITTED = ("p", "p_std", "c_days", "c_days_std", "k", "k_std", "n")


@tool("Aftershock decay", group=SEISMICITY, numbers=_FITTED)
def aftershocks(
    catalog: CatalogFile,
    output: FigureOutput | None = None,
    *,
    event_id: str | None = None,
    mc: Magnitude | None = None,
    radius_km: Positive | None = None,
    days: Annotated[Positive, Option(unit="days")] = 365.0,
    start_days: Annotated[float, Option(unit="days", minimum=0, advanced=True)] = 0.0,
    p_map: GridOutput | None = None,
    spacing_km: Annotated[Positive, ADVANCED] | None = None,
    nearest: Annotated[Count, ADVANCED] = 150,
    **options: Unpack[CatalogToolOptions],
) -> Summary:
    """Fit the modified Omori law, K/(t + c)^p, to the aftershocks of an earthquake.

    Args:
        catalog: Any catalogue that import-catalog reads.
        output: Plot to write, PDF or PNG.
        event_id: The main shock. By default the largest selected event.
        mc: Use aftershocks of this magnitude or more. Estimated by default.
        radius_km: Use those this near the main shock. By default its Gardner-Knopoff distance, or
            its likely rupture length if that is longer.
        days: Fit this long after the main shock, or until the catalogue ends.
        start_days: Leave out this much at the start, when small events are missed.
        p_map: Also write a map of p, as GeoTIFF.
        spacing_km: Between the nodes of that map.
        nearest: Aftershocks sampled at each node.
    """
    import numpy as np

    from geotools.seismicity import estimate_b, fit_omori, map_p, select_events
    from geotools.seismicity.declustering import gardner_knopoff_window
    from geotools.seismicity.selection import days_since, in_time_order
    from geotools.tools._vector_files import load_events, observed_period, usual_spacing_km

    events = in_time_order(load_events(catalog, options))
    main = _main_shock(events, event_id)
    size = main["magnitude"]
    # The rupture length is that of Wells and Coppersmith (1994).
    radius = radius_km or max(float(gardner_knopoff_window(size)[0]), 10 ** (0.59 * size - 2.44))
    end_days = min(days, (observed_period(events)[1] - main["time"]).total_seconds() / 86_400)
    near = select_events(events, circle=(main["longitude"], main["latitude"], radius))
    delay = days_since(near["time"], main["time"])
    near = near[(delay > start_days) & (delay <= end_days)]
    if len(near) < 20:
        raise InputError(
            f"Only {len(near)} events follow {main['event_id']} (M {size:g}) within {radius:.0f} "
            "km; the Omori law needs 20."
        )
    least = estimate_b(near["magnitude"]).mc if mc is None else mc
    near = select_events(near, min_magnitude=least)
    delay = days_since(near["time"], main["time"])
    fit = fit_omori(delay, start_days=start_days, end_days=end_days)

    # Helmstetter et al. (2006): completeness is M - 4.5 - 0.75 log10(days).
    complete_after = 10 ** ((size - 4.5 - least) / 0.75)
    if complete_after > max(start_days, 0.05):
        warn(
            f"Events of magnitude {least:g} are likely missed for the first {complete_after:.2g} "
            "days, which inflates c. Raise --mc or --start-days."
        )
    if fit.ks_p_value < 0.01:
        warn(
            f"One Omori law fits poorly (KS test, p = {fit.ks_p_value:.1g}); the largest "
            f"aftershock is M {near['magnitude'].max():g}. The errors are too small."
        )
    summary = {
        **{name: getattr(fit, name) for name in (*_FITTED, "ks_p_value", "start_days", "end_days")},
        "mc": least,
        "radius_km": radius,
        **{f"main_{name}": main[name] for name in ("event_id", "time", "magnitude")},
    }
    if p_map:
        from geotools.tools._grid_files import save_grids

        grids = map_p(
            near,
            delay,
            start_days=start_days,
            end_days=end_days,
            spacing_km=spacing_km or usual_spacing_km(near),
            nearest=nearest,
        )
        summary["median_mapped_p"] = np.nanmedian(grids["p"])
        save_grids({str(name): grid for name, grid in grids.items()}, p_map)
    if output:
        from geotools.cartography.time_plots import draw_decay
        from geotools.tools._figure_files import saving_figures

        with saving_figures([output], summary) as (draft,):
            draw_decay(fit.days, fit.expected, summary, draft)
    return summary


@tool("Decluster", group=SEISMICITY)
def decluster(
    catalog: CatalogFile,
    output: VectorOutput,
    *,
    method: Literal["gardner-knopoff", "nearest-neighbour"] = "gardner-knopoff",
    foreshock_share: Annotated[float, Option(minimum=0, maximum=1, advanced=True)] = 1.0,
    b: Annotated[float, Option(minimum=0, maximum=3, advanced=True)] = 1.0,
    fractal_dimension: Annotated[float, Option(minimum=0.5, maximum=3, advanced=True)] = 1.6,
    threshold: Annotated[float, ADVANCED] | None = None,
    **options: Unpack[CatalogToolOptions],
) -> Summary:
    """Mark each event as a main shock, foreshock, aftershock or independent. None is deleted.

    Args:
        catalog: Any catalogue that import-catalog reads.
        output: GeoPackage to write: the layer events, with cluster_id, role and mainshock.
        method: Windows in time and distance, or links to the nearest earlier event.
        foreshock_share: Length of the window before a main shock, as a share of that after it.
        b: b value in the nearest-neighbour distance.
        fractal_dimension: Of the epicentres, in that distance.
        threshold: Cut links longer than this log10 distance. By default the data decide.
    """
    from geotools import seismicity
    from geotools.tools._vector_files import load_events, save_events

    marked = seismicity.decluster(
        load_events(catalog, options),
        method,
        foreshock_share=foreshock_share,
        b=b,
        fractal_dimension=fractal_dimension,
        threshold=threshold,
    )
    summary = {
        "events": len(marked),
        "mainshocks": marked["mainshock"].sum(),
        "clusters": marked["cluster_id"].max(),
        "roles": marked["role"].value_counts().to_dict(),
        "method": method,
        "threshold": marked.attrs["threshold"],
    }
    save_events(marked, output, summary)
    return summary


def _main_shock(events: "gpd.GeoDataFrame", event_id: str | None) -> "pd.Series":
    if event_id is not None:
        events = events[events["event_id"] == event_id]
        if events.empty:
            raise InputError(f"No selected event has the id '{event_id}'.")
    return events.iloc[events["magnitude"].to_numpy().argmax()]
