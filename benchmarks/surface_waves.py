"""Hedgehog against a plain loop over disba, one joint inversion, and the filters' fidelity."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from disba import GroupDispersion
from measuring import best_time, report_limit, report_ratio

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from geotools.core.messages import listening
from geotools.joint import invert_jointly
from geotools.receiver import synthetic_receiver_function
from geotools.surface import Source, filter_surface_waves, hedgehog_search, synthetic_motion
from tests.waves import ANATOLIA, REFERENCE, by_disba

PERIODS = np.arange(10.0, 41, 2)
CURVES = pd.concat(
    pd.DataFrame(
        {"wave": wave, "period_s": PERIODS, "velocity_km_s": by_disba(ANATOLIA, PERIODS, wave)}
    )
    for wave in ("love", "rayleigh")
)
FILTERS: dict[str, dict[str, Any]] = {
    "Simons": {"method": "simons"},
    "Kutlu": {},
    "Kutlu, M = 4": {"power": 4},
    "Kutlu, beta": {"love_angle": "beta"},
    "Kutlu, M = 4, beta": {"power": 4, "love_angle": "beta"},
    "Kutlu, overlap 1.25": {"overlap": 1.25},
    "Kutlu, overlap 16": {"overlap": 16},
}


def hedgehog() -> None:
    def loop() -> None:
        for step in np.random.default_rng(0).integers(-1, 2, (300, 8)):
            vs = ANATOLIA.vs + 0.15 * step
            solver = GroupDispersion(ANATOLIA.thickness_km, 1.73 * vs, vs, ANATOLIA.density / 1000)
            solver(PERIODS, wave="love"), solver(PERIODS, wave="rayleigh")

    for percent in (2, 5):
        seconds = best_time(
            lambda p=percent: hedgehog_search(CURVES, ANATOLIA, tolerance_percent=p, free_layers=5),
            2,
        )
        report_ratio(
            f"Hedgehog, 19,683 models, {percent} % tolerance",
            seconds,
            best_time(loop) / 300 * 3**9,
            3,
        )


def joint() -> None:
    functions = [synthetic_receiver_function(ANATOLIA, 0.06, gaussian) for gaussian in (1, 2.5)]
    report_limit(
        "One joint inversion of 30 layers",
        best_time(lambda: invert_jointly(functions, CURVES, starts=1, bootstrap=0)),
        5,
        "s",
    )


def fidelity() -> None:
    """Noise has the signal's spectrum, and an RMS of a tenth of its peak."""
    print("Correlation with the clean vertical and transverse, and dB of noise removed")
    for distance in (600, 1200, 2400):
        clean = synthetic_motion(REFERENCE, Source(10, 0, 60, 45), distance, 20)
        samples = np.array(list(clean.components.values()))
        spectrum = np.abs(np.fft.rfft(samples)).mean(axis=0)
        for name, settings in {"None": None, **FILTERS}.items():
            scores = []
            for random in map(np.random.default_rng, range(10)):
                noise = np.fft.irfft(
                    spectrum * np.fft.rfft(random.normal(size=samples.shape)), samples.shape[1]
                )
                noise *= 0.1 * np.abs(samples).max() / noise.std()
                both = [
                    replace(clean, components=dict(zip("ZRT", v, strict=True)))
                    for v in (samples + noise, noise)
                ]
                mixed, alone = (
                    np.array(
                        list(
                            (
                                m if settings is None else filter_surface_waves(m, **settings)
                            ).components.values()
                        )
                    )
                    for m in both
                )
                scores.append(
                    [
                        *(np.corrcoef(mixed[n], samples[n])[0, 1] for n in (0, 2)),
                        20 * np.log10(noise.std() / alone.std()),
                    ]
                )
            print(
                f"{distance:5} km  {name:20}",
                "{:.2f}  {:.2f}  {:.1f}".format(*np.mean(scores, axis=0)),
            )


if __name__ == "__main__":
    with listening(on_warning=lambda _: None):
        hedgehog()
    joint()
    fidelity()
