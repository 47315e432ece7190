"""Progress and warnings on stderr."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from geotools.core.messages import listening


@contextmanager
def reporting(as_json: bool) -> Iterator[None]:
    if as_json:
        with listening(
            lambda message: _json_line(warning=message),
            lambda task, fraction: _json_line(task=task, progress=round(fraction, 4)),
        ):
            yield
        return

    from tqdm import tqdm

    form = "{desc} {percentage:3.0f}%|{bar:30}| {elapsed}"
    # `disable=None` hides the bar unless stderr is a terminal.
    with tqdm(total=1, bar_format=form, leave=False, disable=None) as bar:

        def advance(task: str, fraction: float) -> None:
            bar.n = fraction
            bar.set_description_str(task)

        with listening(lambda message: tqdm.write(f"Warning: {message}", sys.stderr), advance):
            yield


def _json_line(**message: Any) -> None:
    print(json.dumps(message), file=sys.stderr, flush=True)
