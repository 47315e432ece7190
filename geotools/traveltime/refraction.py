"""Flat layers from the first arrivals of a surface source."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from geotools.core.errors import InputError

_MOST_LAYERS = 6
_MOST_CUTS = 300


@dataclass(frozen=True, eq=False)
class Refraction:
    """`layers` has `depth_km` of each top, `vp`, `thickness_km`, their errors, `intercept_s`,
    `crossover_km` and the count of `picks`."""

    layers: pd.DataFrame
    rms_s: float


def fit_refraction(distance_km: Any, time_s: Any, layers: int | None = None) -> Refraction:
    """Straight segments by least squares, the first through the origin; thicknesses from their
    intercepts. By default the Bayesian information criterion chooses how many."""
    order = np.argsort(np.abs(distance_km), kind="stable")
    x, t = np.abs(np.asarray(distance_km, float))[order], np.asarray(time_s, float)[order]
    if np.unique(x).size < max(3, 2 * (layers or 1)):
        raise InputError(
            f"{np.unique(x).size} distances are too few: each layer needs two, and a curve three."
        )
    # Rounded or noise-free times must not buy layers.
    least_noise = 1e-4 * np.ptp(t) + 1e-12
    fits = []
    for cuts in _best_cuts(x, t, layers or _MOST_LAYERS):
        count = len(cuts) - 1
        segment = np.repeat(np.eye(count), np.diff(cuts), axis=0)
        design = np.hstack([segment * x[:, None], segment[:, 1:]])
        lines = np.linalg.lstsq(design, t)[0]
        rms = float(np.sqrt(np.mean((t - design @ lines) ** 2)))
        spare = len(x) - 3 * count + 2
        if (
            (_thicknesses(lines, count) > 0).all()
            and lines[count - 1] > 0
            and (layers or spare > 1)
        ):
            score = len(x) * np.log(max(rms, least_noise) ** 2)
            score += 4 * count * np.log(len(x)) * len(x) / max(spare, 1)
            fits.append((score, count, cuts, design, lines, rms))
    fits = [fit for fit in fits if layers in (None, fit[1])]
    if not fits:
        raise InputError(
            f"The arrivals do not form {layers or 'any'} straight segments of rising velocity. "
            "Check the columns and their units, or ask for fewer --layers."
        )
    _, count, cuts, design, lines, rms = min(fits, key=lambda fit: fit[0])
    covariance = np.linalg.pinv(design.T @ design) * rms**2 * len(x) / max(len(x) - len(lines), 1)
    slowness, intercept = lines[:count], np.append(0, lines[count:])
    thickness = _thicknesses(lines, count)
    nudged = [_thicknesses(lines + step, count) for step in np.diag(1e-6 * np.abs(lines))]
    rates = (np.array(nudged) - thickness) / (1e-6 * np.abs(lines))[:, None]
    table = {
        "depth_km": np.append(0, np.cumsum(thickness)),
        "vp": 1 / slowness,
        "vp_std": np.sqrt(np.diag(covariance)[:count]) / slowness**2,
        "thickness_km": np.append(thickness, np.nan),
        "thickness_std_km": np.append(np.sqrt(np.diag(rates.T @ covariance @ rates)), np.nan),
        "intercept_s": intercept,
        "crossover_km": np.append(np.nan, -np.diff(intercept) / np.diff(slowness)),
        "picks": np.diff(cuts),
    }
    return Refraction(pd.DataFrame(table), rms)


def _thicknesses(lines: np.ndarray, count: int) -> np.ndarray:
    """NaN unless velocity rises."""
    slowness, found = lines[:count], np.zeros(count - 1)
    if not (np.diff(slowness) < 0).all():
        return found * np.nan
    for layer in range(1, count):
        eta = np.sqrt(np.abs(slowness[:layer] ** 2 - slowness[layer] ** 2))
        found[layer - 1] = (lines[count + layer - 1] / 2 - eta @ found[:layer]) / eta[-1]
    return found


def _best_cuts(x: np.ndarray, t: np.ndarray, most: int) -> list[np.ndarray]:
    """For one segment, two and so on, the cuts with the least misfit, by dynamic programming."""
    edges = np.append(np.unique(x, return_index=True)[1], len(x))
    edges = np.unique(edges[np.linspace(0, len(edges) - 1, _MOST_CUTS).round().astype(int)])
    sums = [np.append(0, np.cumsum(v))[edges] for v in (x**0, x, t, x * x, x * t, t * t)]
    n, sx, st, xx, xt, tt = (total - total[:, None] for total in sums)
    with np.errstate(all="ignore"):
        cost = tt - st**2 / n - (xt - sx * st / n) ** 2 / (xx - sx**2 / n)
        best = tt[0] - xt[0] ** 2 / xx[0]
    cost[np.tri(len(edges), k=1, dtype=bool) | ~np.isfinite(cost)] = np.inf
    best[~np.isfinite(best)] = np.inf
    routes, found = [[0, end] for end in range(len(edges))], []
    for _ in range(most):
        if np.isfinite(best[-1]) and all(a < b for a, b in pairwise(routes[-1])):
            found.append(edges[routes[-1]])
        totals = best[:, None] + cost
        best = totals.min(axis=0)
        routes = [[*routes[cut], end] for end, cut in enumerate(totals.argmin(axis=0))]
    return found
