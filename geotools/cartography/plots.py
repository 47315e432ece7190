"""Graphs. They use matplotlib, so that they work without GMT."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from geotools.cartography.palettes import colours

_CM = 1 / 2.54
_STYLE: Any = {
    "font.size": 8,
    "axes.linewidth": 0.6,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "xtick.minor.visible": True,
    "legend.frameon": False,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "pdf.fonttype": 42,
    "savefig.dpi": 300,
}
INK, ACCENT, FAINT = "#1b3a5c", "#b2182b", "#8c8c8c"


Paths = Path | Sequence[Path]


@contextmanager
def sheet(paths: Paths, width_cm: float, height_cm: float) -> Iterator[Any]:
    """A figure in the house style, saved to each path at the end."""
    with mpl.rc_context(_STYLE):
        figure = Figure(figsize=(width_cm * _CM, height_cm * _CM), layout="constrained")
        yield figure
        for path in [paths] if isinstance(paths, Path) else paths:
            quick: Any = {"pil_kwargs": {"compress_level": 3}} if path.suffix == ".png" else {}
            figure.savefig(path, **quick)
            figure.set_layout_engine("none")


def palette_map(name: str, reverse: bool = False) -> ListedColormap:
    return ListedColormap(colours(name, np.linspace(0, 1, 256)[:: -1 if reverse else 1]) / 255)


def literal(text: object) -> str:
    """Users' text, which matplotlib must not take for a formula."""
    return str(text).replace("$", r"\$")


def letter_panels(panels: Iterable[Any]) -> None:
    for letter, axes in zip("abcdefghijklmnop", panels, strict=False):
        title = axes.get_title("left")
        axes.set_title(f"({letter}) {title}".strip(), loc="left", fontsize=8)


@contextmanager
def graph(
    path: Paths, height_cm: float = 8.5, rows: int = 1, width_cm: float = 10
) -> Iterator[Any]:
    """Axes in the house style, one above the other, saved to `path` at the end."""
    with sheet(path, width_cm, height_cm) as figure:
        yield figure.subplots(rows, sharex=True)


def draw_convergence(misfits: Sequence[float], noise: float, path: Path) -> None:
    with graph(path, 6.5) as axes:
        axes.semilogy(misfits, "o-", color=INK, ms=3.5, lw=1, label="RMS misfit")
        axes.axhline(noise, color=ACCENT, lw=0.8, ls="--", label="Noise")
        axes.set(xlabel="Iteration", ylabel="Misfit (mGal)")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(
            "{x:g}" if max(*misfits, noise) < 6 * min(*misfits, noise) else ""
        )
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.tick_params(axis="x", which="minor", bottom=False, top=False)
        axes.legend()


def draw_frequency_magnitude(
    magnitudes: np.ndarray, counts: np.ndarray, fit: Mapping[str, Any], path: Path
) -> None:
    """Counts by bin and cumulative, with the line of `fit` (a, b, b_std, mc, n, method)."""
    cumulative = np.cumsum(counts[::-1])[::-1]
    occupied = counts > 0
    size = 3.5 if fit["bin_width"] >= 0.05 else 1.8
    with graph(path) as axes:
        shown = magnitudes[occupied]
        axes.plot(shown, cumulative[occupied], "s", color=INK, ms=size, label="Cumulative")
        per_bin = f"In each bin of {fit['bin_width']:g}"
        axes.plot(
            shown, counts[occupied], "^", mfc="none", color=FAINT, ms=size, mew=0.7, label=per_bin
        )

        span = np.array([fit["mc"], magnitudes[-1] + 0.1])
        line = 10 ** (fit["a"] - fit["b"] * span)
        spread = 10 ** (fit["b_std"] * (span - fit["mc"]))
        axes.fill_between(span, line / spread, line * spread, color=ACCENT, alpha=0.15, lw=0)
        method = (
            fit["method"]
            if fit["method"] == "b-positive"
            else fit["method"].replace("-", " ").capitalize()
        )
        axes.plot(span, line, color=ACCENT, lw=1.1, label=method)
        axes.axvline(fit["mc"], color=FAINT, lw=0.6, ls="--")

        mc_error = f" ± {fit['mc_std']:.2f}" if "mc_std" in fit else ""
        figures = (
            f"$b$ = {fit['b']:.2f} ± {fit['b_std']:.2f},  $a$ = {fit['a']:.2f}\n"
            f"$M_c$ = {round(fit['mc'], 3)}{mc_error},  $n$ = {fit['n']:,}"
        )
        axes.legend(loc="upper right", title=figures, alignment="left", handlelength=1.4)
        axes.set(yscale="log", xlabel="Magnitude", ylabel="Number of events")
        axes.set_ylim(0.7, cumulative[0] ** 1.22 * 2)
