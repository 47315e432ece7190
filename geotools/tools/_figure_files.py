"""Figures out of tools."""

import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from geotools.io.figures import store_figure
from geotools.tools._declare import Summary, current_job


@contextmanager
def saving_figures(outputs: Sequence[str | Path], summary: Summary) -> Iterator[list[Path]]:
    """Plainly named paths to draw on, which then become `outputs`.

    GMT and Ghostscript misread some characters in file names, so they never see the user's.
    """
    with _drafts(outputs, lambda: current_job().tags(summary)) as drafts:
        yield drafts


@contextmanager
def _drafts(
    outputs: Sequence[str | Path], tags: Callable[[], Mapping[str, str]]
) -> Iterator[list[Path]]:
    with tempfile.TemporaryDirectory(prefix="geotools") as folder:
        drafts = [
            Path(folder, f"figure{index}{Path(output).suffix.lower()}")
            for index, output in enumerate(outputs)
        ]
        yield drafts
        for draft, output in zip(drafts, outputs, strict=True):
            store_figure(draft, Path(output), tags())


def draw_to(
    outputs: Sequence[Path], draw: Callable[[Sequence[Path]], object], tags: Mapping[str, str]
) -> None:
    """For a worker, which has no job of its own."""
    with _drafts(outputs, lambda: tags) as drafts:
        draw(drafts)


def save_plot(
    name: str, caption: str, draw: Callable[[Sequence[Path]], None], summary: Summary
) -> None:
    """A figure in the output folder, as PDF and PNG. A study's report shows it."""
    job = current_job()
    outputs = [job.file(name + suffix) for suffix in (".pdf", ".png")]
    with saving_figures(outputs, summary) as drafts:
        draw(drafts)
    job.figures.append({"path": outputs[0], "caption": caption})


def save_optional_plot(
    output: str | Path | None, draw: Callable[[Sequence[Path]], None], summary: Summary
) -> None:
    if output:
        with saving_figures([output], summary) as drafts:
            draw(drafts)
