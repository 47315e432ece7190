"""Grids written as one x, y, value row for each node, in any order."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from affine import Affine

from geotools.core.errors import InputError, suggest
from geotools.core.geodesy import WGS84
from geotools.core.grid import check_size, make_grid
from geotools.core.messages import counted, listed, warn
from geotools.io.headers import POSITION, has_position, match_roles, split_header
from geotools.io.table import BLANKS, is_number

_NO_VALUE = BLANKS | {"*"}
# Separator pattern and decimal mark, tried in this order.
_LAYOUTS = (
    (";", ","),
    ("\t", ","),
    (r"\s+", ","),
    (";", "."),
    (",", "."),
    ("|", "."),
    (r"\s+", "."),
)
_LEAST_FILLED = 0.05


def read_xyz(text: str, path: Path, column: str | None) -> xr.DataArray:
    opening = text[:100_000].split("\n")[:300]
    start, separator, decimal, width = _layout(opening, path)
    names = _header(opening[:start], separator, width)
    frame = pd.read_csv(
        io.StringIO(text),
        sep=separator,
        decimal=decimal,
        header=None,
        names=range(width),
        usecols=range(width),
        skiprows=start,
        skip_blank_lines=False,
        skipinitialspace=True,
        na_values=list(_NO_VALUE),
        low_memory=False,
    )
    roles = match_roles(names, POSITION)
    geographic = "longitude" in roles and "latitude" in roles and not {"x", "y"} <= roles.keys()
    axes = (
        [roles[r] for r in (("longitude", "latitude") if geographic else ("x", "y"))]
        if names
        else [0, 1]
    )
    free = [index for index in range(width) if index not in (*roles.values(), *axes)]
    value = _value_column(path, names, free, column)
    x, y, z = (_numbers(frame[index], decimal) for index in (*axes, value))

    placed = np.isfinite(x) & np.isfinite(y)
    if (
        not text.rstrip(" ").endswith("\n")
        and len(_cells(text.rsplit("\n", 1)[-1], separator)) < width
        and np.isfinite(x[-1])
    ):
        raise InputError(f"{path} is truncated: its last line is incomplete. Copy it again.")
    unread = (~placed & frame.notna().any(axis=1)) | (np.isnan(z) & frame[value].notna())
    if lines := (np.flatnonzero(unread) + start + 1).tolist():
        warn(
            f"{path.name}: skipped {counted(len(lines), 'row')} that are not numbers (line {listed(lines)})."
        )
    scale = 1000 if names and split_header(names[axes[0]])[1] == "km" else 1
    if geographic and np.ptp(x[placed]) > 180 and np.ptp(x[placed] % 360) < np.ptp(x[placed]) - 10:
        x = x % 360
    values, transform = _arrange(scale * x[placed], scale * y[placed], z[placed], path)
    if len(free) > 1 and column is None:
        warn(f"{path.name} has {len(free)} value columns; the first is used. Choose with --band.")
    units = split_header(names[value])[1] if names else ""
    title = re.sub(r"\s*[(\[].*", "", names[value]).replace("_", " ") if names else ""
    return make_grid(
        values,
        transform,
        WGS84 if geographic else None,
        units=units if units in ("m", "km", "mGal", "nT") else "",
        long_name=title[:1].upper() + title[1:] if len(title) > 1 else "",
    )


def _cells(line: str, separator: str) -> list[str]:
    cells = line.split() if separator == r"\s+" else line.split(separator)
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip().strip('"') for cell in cells]


def _layout(lines: list[str], path: Path) -> tuple[int, str, str, int]:
    """First data line, separator, decimal mark and number of columns."""
    best = None
    for separator, decimal in _LAYOUTS:
        other_mark = "." if decimal == "," else ","
        rows = {
            index: cells
            for index, line in enumerate(lines)
            if len(cells := _cells(line, separator)) >= 2
            and other_mark not in "".join(cells)
            and all(map(is_number, cells[:2]))
            and all(is_number(cell) or cell.lower() in _NO_VALUE for cell in cells)
        }
        width = max(map(len, rows.values()), default=0)
        if width >= 3 and (best is None or len(rows) > best[0]):
            best = (len(rows), min(rows), separator, decimal, width)
    if best is None:
        raise InputError(
            f"{path} is not a grid. Grids can be GeoTIFF, Surfer, Geosoft, GXF, ER Mapper, netCDF, "
            "or text with x, y and value on each line."
        )
    return best[1:]


def _header(lines: list[str], separator: str, width: int) -> list[str]:
    for line in reversed(lines):
        line = re.sub(r"\s+(?=[(\[])", "", line.lstrip("#/%! "))
        for names in (_cells(line, separator), line.split()):
            if len(names) == width and has_position(match_roles(names, POSITION)):
                return names
    return []


def _value_column(path: Path, names: list[str], free: list[int], wanted: str | None) -> int:
    labels = {names[index] if names else str(n): index for n, index in enumerate(free, 1)}
    if wanted in labels:
        return labels[wanted]
    if wanted is not None and wanted.isdigit() and 1 <= int(wanted) <= len(free):
        return free[int(wanted) - 1]
    if wanted is not None or not free:
        raise InputError(
            f"{path} has no value column '{wanted or 1}'. {suggest(wanted or '', labels)}"
        )
    return free[0]


def _numbers(cells: pd.Series, decimal: str) -> np.ndarray:
    if cells.dtype.kind not in "fi":
        cells = pd.to_numeric(cells.str.replace(decimal, "."), errors="coerce")
    return cells.to_numpy(float)


def _arrange(x: np.ndarray, y: np.ndarray, z: np.ndarray, path: Path) -> tuple[np.ndarray, Affine]:
    scattered = InputError(
        f"{path} holds scattered points, not the nodes of a regular grid. Grid them first."
    )
    (column, x0, dx), (row, y0, dy) = (_axis(values, scattered) for values in (x, -y))
    shape = int(row.max()) + 1, int(column.max()) + 1
    if z.size < _LEAST_FILLED * shape[0] * shape[1]:
        raise scattered
    check_size(*shape, str(path))
    values = np.full(shape, np.nan)
    values[row, column] = z
    if clashes := int(np.sum((values[row, column] != z) & np.isfinite(z))):
        warn(
            f"{path.name} repeats {counted(clashes, 'node')} with another value; the last is used."
        )
    absent = values.size - z.size
    line_length = shape[1] if row[0] == row[1] else shape[0]
    if (
        0 < absent < line_length
        and z.size % line_length
        and (row[-1], column[-1])
        not in ((0, 0), (0, shape[1] - 1), (shape[0] - 1, 0), (shape[0] - 1, shape[1] - 1))
    ):
        warn(
            f"{path.name} stops {counted(absent, 'node')} short of a full row: it may be truncated."
        )
    return values, Affine(dx, 0, x0 - dx / 2, 0, -dy, -y0 + dy / 2)


def _axis(coordinates: np.ndarray, scattered: InputError) -> tuple[np.ndarray, float, float]:
    """Each point's node number, the first node and the step. Rounded coordinates are allowed."""
    distinct, inverse = np.unique(coordinates, return_inverse=True)
    gaps = np.diff(distinct)
    if not gaps.size:
        raise scattered
    usual = np.median(gaps[gaps > 0.02 * np.percentile(gaps, 90)])
    node = np.concatenate([[0], np.cumsum(np.round(gaps / usual))])
    step = (distinct[-1] - distinct[0]) / node[-1]
    if np.abs(distinct - distinct[0] - node * step).max() > 0.25 * step:
        raise scattered
    return node.astype(int)[inverse], distinct[0], step
