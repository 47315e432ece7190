"""The tools: file in, file out, and a summary back. Each is also a command and a study step."""

from geotools.tools.basins import basin_depth
from geotools.tools.bvalue_changes import (
    bvalue_compare,
    bvalue_section,
    bvalue_series,
    recurrence_map,
)
from geotools.tools.bvalues import bvalue, bvalue_map
from geotools.tools.catalogs import convert_magnitudes, merge_catalogs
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
from geotools.tools.sequences import aftershocks, decluster
from geotools.tools.surveys import bouguer, bouguer_grid, grid

__all__ = [
    "aftershocks",
    "analytic_signal",
    "basin_depth",
    "bouguer",
    "bouguer_grid",
    "bvalue",
    "bvalue_compare",
    "bvalue_map",
    "bvalue_section",
    "bvalue_series",
    "continue_field",
    "convert_magnitudes",
    "decluster",
    "derivative",
    "grid",
    "horizontal_gradient",
    "import_catalog",
    "import_stations",
    "maxspots",
    "merge_catalogs",
    "print_map",
    "profile",
    "profile_model",
    "pseudogravity",
    "recurrence_map",
    "regional",
    "remove_igrf",
    "rtp",
    "section",
    "tilt",
]
