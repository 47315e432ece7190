"""Figures out of tools."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from geotools.io.figures import store_figure
from geotools.tools._declare import Summary, current_job


@contextmanager
def saving_figures(outputs: Sequence[str | Path], summary: Summary) -> Iterator[list[Path]]:
    """Plainly named paths to draw on, which then become `outputs`.

    GMT and Ghostscript misread some characters in file names, so they never see the user's.
    """
    with tempfile.TemporaryDirectory(prefix="geotools") as folder:
        drafts = [
            Path(folder, f"figure{index}{Path(output).suffix.lower()}")
            for index, output in enumerate(outputs)
        ]
        yield drafts
        for draft, output in zip(drafts, outputs, strict=True):
            store_figure(draft, Path(output), current_job().tags(summary))
