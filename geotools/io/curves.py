"""Travel-time curves."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from geotools.core.errors import InputError
from geotools.core.geodesy import KM_PER_DEGREE
from geotools.core.messages import counted, warn
from geotools.io.headers import vocabulary
from geotools.io.tables import read_table

_TIME_COLUMNS = vocabulary(
    distance="distance dist offset delta range mesafe uzaklik x",
    time="time traveltime tt t firstarrival arrival zaman sure",
    milliseconds="timems tms traveltimems",
    slowness="slownessskm slowness rayparameterskm rayparameter pskm",
)


class CurveDetails(NamedTuple):
    slowness: np.ndarray | None
    in_degrees: bool


def read_travel_times(path: Path) -> tuple[np.ndarray, np.ndarray, CurveDetails]:
    """Km and seconds."""
    table, roles = read_table(
        path,
        _TIME_COLUMNS,
        guess=lambda rows: ["distance", "time"] if len(rows[0]) == 2 else None,
        usual_layer="",
    )
    column = roles.get("time", roles.get("milliseconds"))
    if column is None or "distance" not in roles:
        raise InputError(
            f"{path} needs the columns distance_km and time_s; it has {', '.join(table.names)}."
        )
    unit = table.unit(roles["distance"])
    distance = table.numbers(roles["distance"]) * {
        "m": 1e-3,
        "ft": 3.048e-4,
        "deg": KM_PER_DEGREE,
    }.get(unit, 1)
    time = table.numbers(column) / (1000 if "ms" in table.names[column].lower() else 1)
    whole = np.isfinite(distance + time)
    if not whole.all():
        warn(
            f"{path.name}: skipped {counted(int((~whole).sum()), 'row')} with no distance or time "
            f"({table.where(~whole)})."
        )
    if not unit and np.abs(distance[whole]).sum() > 30 * time[whole].sum():
        warn(f"{path.name}: the distances have no unit, and were taken as metres.")
        distance = distance / 1000
    slowness = table.numbers(roles["slowness"])[whole] if "slowness" in roles else None
    if (
        slowness is not None
        and not (
            (slowness >= 0) & (slowness < 1.001 * np.max(time[whole] / (distance[whole] + 1e-9)))
        ).all()
    ):
        warn(f"{path.name}: the slownesses are not in s/km, so they are not used.")
        slowness = None
    return distance[whole], time[whole], CurveDetails(slowness, unit == "deg")
