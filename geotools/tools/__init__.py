"""The tools: file in, file out, and a summary back. Each is also a command and a study step."""

from geotools.tools.basins import basin_depth
from geotools.tools.bvalues import bvalue, bvalue_map
from geotools.tools.edges import maxspots
from geotools.tools.filters import (
    analytic_signal,
    continue_field,
    derivative,
    horizontal_gradient,
    regional,
    tilt,
)
from geotools.tools.imports import import_catalog, import_stations
from geotools.tools.magnetics import pseudogravity, remove_igrf, rtp
from geotools.tools.maps import print_map
from geotools.tools.profiles import profile, profile_model, section
from geotools.tools.surveys import bouguer, bouguer_grid, grid

__all__ = [
    "analytic_signal",
    "basin_depth",
    "bouguer",
    "bouguer_grid",
    "bvalue",
    "bvalue_map",
    "continue_field",
    "derivative",
    "grid",
    "horizontal_gradient",
    "import_catalog",
    "import_stations",
    "maxspots",
    "print_map",
    "profile",
    "profile_model",
    "pseudogravity",
    "regional",
    "remove_igrf",
    "rtp",
    "section",
    "tilt",
]
