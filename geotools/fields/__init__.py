"""Gravity and magnetics, on `xarray.DataArray` grids.

A grid may have any CRS (set with rioxarray), any row order and NaN for no data. One with no CRS
is taken to be in metres. Results keep the input's cells and mask, with dimensions (y, x).
"""

from geotools.fields.continuation import continue_field
from geotools.fields.derivatives import analytic_signal, derivative, horizontal_gradient, tilt
from geotools.fields.igrf import igrf_direction, remove_igrf
from geotools.fields.maxspots import Maxspots, find_maxspots
from geotools.fields.pole import Direction, pseudogravity, reduce_to_pole
from geotools.fields.regional import polynomial_regional, wavelength_regional
from geotools.fields.spikes import remove_spikes

__all__ = [
    "Direction",
    "Maxspots",
    "analytic_signal",
    "continue_field",
    "derivative",
    "find_maxspots",
    "horizontal_gradient",
    "igrf_direction",
    "polynomial_regional",
    "pseudogravity",
    "reduce_to_pole",
    "remove_igrf",
    "remove_spikes",
    "tilt",
    "wavelength_regional",
]
