"""Removing the source from a horizontal record, with the vertical as its estimate."""

from typing import Literal

import numba
import numpy as np
from scipy import fft, linalg

from geotools.core.errors import InputError

Method = Literal["iterative", "water-level", "least-squares"]


def gaussian_filter(count: int, delta_s: float, gaussian: float) -> np.ndarray:
    """exp(-ω²/4a²) at the frequencies of a real FFT."""
    return np.exp(-((np.pi * fft.rfftfreq(count, delta_s) / gaussian) ** 2))


def deconvolve(
    horizontal: np.ndarray,
    vertical: np.ndarray,
    delta_s: float,
    *,
    method: Method = "iterative",
    gaussian: float = 2.5,
    lead_s: float = 10.0,
    spikes: int = 200,
    least_gain: float = 1e-5,
    water_level: float = 0.01,
    causal: bool = True,
) -> tuple[np.ndarray, float]:
    """The receiver function from `lead_s` before P, and the per cent of the record it explains.

    A pulse's height is its ratio to the vertical, whatever the method (Ammon 1991).

    Args:
        horizontal: Radial or transverse samples.
        vertical: The same times of the vertical.
        delta_s: Between samples.
        method: Spikes added one at a time (Ligorría and Ammon 1999); spectral division (Clayton
            and Wiggins 1976); or damped least squares in time.
        gaussian: a, of the filter exp(-ω²/4a²).
        lead_s: How much to give before P.
        spikes: At most, when iterating.
        least_gain: Stop when a spike explains less than this share of the record.
        water_level: Share of the vertical's greatest power below which the division is held.
            Least squares damp by a tenth of it.
        causal: When iterating, put no spike before P. Otherwise the lead shows the noise.
    """
    count, lead = len(vertical), round(lead_s / delta_s)
    if not (np.any(vertical) and np.any(horizontal)) or lead >= count:
        raise InputError("A record is empty, or shorter than the lead.")
    size = fft.next_fast_len(2 * count, real=True)
    smooth = gaussian_filter(size, delta_s, gaussian)
    top, bottom = fft.rfft([horizontal, vertical], size) * smooth
    cross, power = top * bottom.conj(), np.abs(bottom) ** 2
    energy = fft.irfft(np.abs(top) ** 2, size)[0]
    if method == "water-level":
        raw = np.abs(fft.rfft(vertical, size)) ** 2
        held = np.maximum(raw, water_level * raw.max())
        response, own = cross / np.maximum(smooth**2, 1e-200) / held, raw / held
    else:
        lagged, auto = fft.irfft([cross, power], size)
        lagged = np.roll(lagged, lead)[:count]
        if method == "iterative":
            train, own = (
                _spike_train(
                    lagged,
                    np.concatenate([auto[count - 1 : 0 : -1], auto[:count]]),
                    lead if causal else 0,
                    spikes,
                    least_gain * energy,
                ),
                np.ones(len(smooth)),
            )
        else:
            column = auto[:count] + np.eye(1, count)[0] * water_level / 10 * power.max()
            train, itself = linalg.solve_toeplitz(
                column, np.column_stack([lagged, np.roll(auto, lead)[:count]])
            ).T
            own = fft.rfft(np.roll(np.pad(itself, (0, size - count)), -lead))
        response = fft.rfft(np.roll(np.pad(train, (0, size - count)), -lead))
    left, height = fft.irfft([np.abs(top - response * bottom) ** 2, own * smooth], size)[:, 0]
    return np.roll(fft.irfft(response * smooth, size), lead)[:count] / height, float(
        100 * (1 - left / energy)
    )


@numba.njit(cache=True, nogil=True, fastmath=True)
def _spike_train(
    lagged: np.ndarray, auto: np.ndarray, first: int, most: int, least_gain: float
) -> np.ndarray:
    """Each spike changes the correlation by a shifted autocorrelation, so no FFT is repeated."""
    count = len(lagged)
    train = np.zeros(count)
    for _ in range(most):
        best, largest = first, 0.0
        for lag in range(first, count):
            if abs(lagged[lag]) > largest:
                best, largest = lag, abs(lagged[lag])
        height = lagged[best] / auto[count - 1]
        if height * lagged[best] < least_gain:
            break
        train[best] += height
        shifted = auto[count - 1 - best :]
        for lag in range(count):
            lagged[lag] -= height * shifted[lag]
    return train
