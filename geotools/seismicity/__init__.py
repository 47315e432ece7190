"""Earthquake statistics: selection, completeness and b values."""

from geotools.seismicity.bvalue import BValue, estimate_b
from geotools.seismicity.mapping import map_b
from geotools.seismicity.selection import select_events

__all__ = ["BValue", "estimate_b", "map_b", "select_events"]
