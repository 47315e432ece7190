"""A PyGMT figure to draw on in centimetres from the map's lower left corner."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pygmt

from geotools.cartography.lettering import for_gmt
from geotools.core.errors import InputError

FONT_PT = 8.0
_SETTINGS = {
    "GMT_DATA_UPDATE_INTERVAL": "off",  # never download
    "GMT_VERBOSE": "error",
    "FONT_ANNOT_PRIMARY": f"{FONT_PT}p,Helvetica",
    "FONT_LABEL": f"{FONT_PT}p,Helvetica",
    "FORMAT_GEO_MAP": "ddd.xxxF",
    "MAP_FRAME_TYPE": "plain",
    "MAP_FRAME_PEN": "0.7p",
    "MAP_TICK_PEN_PRIMARY": "0.5p",
    "MAP_TICK_LENGTH_PRIMARY": "3p/1.5p",
    "MAP_ANNOT_OFFSET_PRIMARY": "2.5p",
    "MAP_LABEL_OFFSET": "4p",
    "MAP_GRID_PEN_PRIMARY": "0.2p,gray70",
    "MAP_ANNOT_OBLIQUE": "separate,lon_horizontal,lat_horizontal,tick_normal",
    "PS_LINE_JOIN": "round",
    "PS_LINE_CAP": "round",
}


class Canvas:
    def __init__(self, width_cm: float, height_cm: float, encoding: str, folder: Path) -> None:
        self.figure = pygmt.Figure()
        self.paper = _paper(width_cm, height_cm)
        self._encoding, self._folder, self._files = encoding, folder, 0
        # GMT fixes a font's encoding when the figure starts.
        pygmt.config(PS_CHAR_ENCODING=encoding, **_SETTINGS)
        self.figure.shift_origin(xshift="10c", yshift="40c")

    def scratch_file(self, suffix: str, lines: Iterable[str]) -> str:
        self._files += 1
        path = self._folder / f"part{self._files}{suffix}"
        path.write_text("".join(f"{line}\n" for line in lines), encoding="ascii")
        return str(path)

    def text(
        self,
        items: Iterable[tuple[float, float, str]],
        justify: str = "LM",
        size_pt: float = FONT_PT,
        bold: bool = False,
        halo: bool = False,
        angle: float = 0,
    ) -> None:
        rows = [
            f"{x:.4f} {y:.4f} {escaped}"
            for x, y, text in items
            if (escaped := for_gmt(text, self._encoding))
        ]
        if not rows:
            return
        font = f"{size_pt}p,{'Helvetica-Bold' if bold else 'Helvetica'},black"
        file = self.scratch_file(".txt", rows)
        # A halo is drawn as outlines, so real text goes on top of it.
        for style in [f"{font}=1.4p,white"] * halo + [font]:
            self.figure.text(
                textfiles=file,
                font=style,
                justify=justify,
                angle=angle or None,
                no_clip=True,
                **self.paper,
            )

    def symbols(
        self, x: Any, y: Any, shape: str, size_cm: Any, fill: Any, pen: str | None, **options: Any
    ) -> None:
        """`shape` is GMT's letter. `fill` is a colour, or values for the `cmap` among `options`."""
        x, y = np.atleast_1d(x), np.atleast_1d(y)
        if x.size:
            sizes = np.array(np.broadcast_to(size_cm, x.shape))
            options.setdefault("no_clip", True)
            self.figure.plot(
                x=x, y=y, size=sizes, style=f"{shape}c", fill=fill, pen=pen, **options, **self.paper
            )

    def box(self, x: float, y: float, width: float, height: float, fill: str) -> None:
        shape = f"r{width}c/{height}c"
        self.figure.plot(
            x=[x], y=[y], style=shape, fill=fill, pen="0.4p", no_clip=True, **self.paper
        )

    def lines(self, parts: Sequence[np.ndarray], pen: str | None, **options: Any) -> None:
        """Each part is rows of x and y."""
        if parts:
            gap = np.full((1, 2), np.nan)
            rows = np.concatenate([rows for part in parts for rows in (gap, part)]).tolist()
            text = (">" if x != x else f"{x:.4f} {y:.4f}" for x, y in rows)
            self.figure.plot(data=self.scratch_file(".txt", text), pen=pen, **options, **self.paper)

    @contextmanager
    def origin_at(self, x_cm: float, y_cm: float) -> Iterator[None]:
        """Move the origin, to draw something beside the map."""
        self.figure.shift_origin(xshift=f"{x_cm}c", yshift=f"{y_cm}c")
        yield
        self.figure.basemap(frame="+n", **self.paper)  # GMT applies a shift at its next drawing
        self.figure.shift_origin(xshift=f"{-x_cm}c", yshift=f"{-y_cm}c")

    @contextmanager
    def panel(self, x_cm: float, y_cm: float, width_cm: float, height_cm: float) -> Iterator[None]:
        """Draw in, and clip to, another rectangle."""
        outer = self.paper
        with self.origin_at(x_cm, y_cm):
            self.paper = _paper(width_cm, height_cm)
            yield
            self.paper = outer

    def save(self, path: Path, dpi: int) -> None:
        self.figure.savefig(path, dpi=dpi, resize="+m0.15c")


def _paper(width_cm: float, height_cm: float) -> dict[str, Any]:
    return {"region": [0, width_cm, 0, height_cm], "projection": f"X{width_cm}c/{height_cm}c"}


def gmt_colour(colour: str) -> str:
    """#rrggbb from a CSS colour name or code."""
    if re.fullmatch(r"#[0-9a-fA-F]{6}", colour):
        return colour
    from matplotlib.colors import to_hex

    try:
        return to_hex(colour)
    except ValueError:
        raise InputError(
            f"'{colour}' is not a colour. Give a name such as black, or #rrggbb."
        ) from None


def transparency(opacity: float) -> dict[str, float]:
    return {"transparency": 100 * (1 - opacity)} if opacity < 1 else {}
