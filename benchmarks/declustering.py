"""Declustering against SeismoStats on the real AFAD file; its growth on synthetic events."""

import warnings
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from bvalue_map import synthetic
from measuring import best_time, report_limit, report_ratio
from seismostats.analysis.declustering import GardnerKnopoffType1, GardnerKnopoffWindow

from geotools.io import read_catalog
from geotools.seismicity import decluster

AFAD = (
    Path(__file__).resolve().parents[2]
    / "shared/data/catalogues/afad-export-kahramanmaras-2023.csv"
)


def over_twenty_years(count: int) -> gpd.GeoDataFrame:
    days = np.sort(np.random.default_rng(1).uniform(0, 7305, count))
    return (
        synthetic(count)
        .to_crs(4326)
        .assign(time=pd.Timestamp("2000", tz="UTC") + pd.to_timedelta(days, unit="D"))
    )


def main() -> None:
    events, results = read_catalog(AFAD), []
    table = pd.DataFrame(events).assign(
        time=events["time"].dt.tz_localize(None).astype("datetime64[ns]")
    )
    peer = best_time(lambda: results.append(GardnerKnopoffType1(GardnerKnopoffWindow())(table)))
    report_ratio("Gardner-Knopoff, 39,359 events", best_time(lambda: decluster(events)), peer, 10)
    print(
        f"They agree on {100 * np.mean(decluster(events)['mainshock'] == results[0]):.2f} % of "
        "the events"
    )
    small, large = over_twenty_years(100_000), over_twenty_years(1_000_000)
    for method in ("gardner-knopoff", "nearest-neighbour"):
        tenth, whole = (
            best_time(partial(decluster, small, method), 2),
            best_time(partial(decluster, large, method), 1),
        )
        report_limit(
            f"{method}, a million events in {whole:.1f} s; growth from a tenth as many",
            np.log10(whole / tenth),
            1.3,
            "as a power",
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
