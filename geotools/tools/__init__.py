"""The tools: file in, file out, and a summary back. Each is also a command and a study step."""

from geotools.tools.atlases import atlas
from geotools.tools.basins import basin_depth
from geotools.tools.bvalue_changes import (
    bvalue_compare,
    bvalue_section,
    bvalue_series,
    recurrence_map,
)
from geotools.tools.bvalues import bvalue, bvalue_map
from geotools.tools.catalogs import convert_magnitudes, merge_catalogs
from geotools.tools.colocation import colocate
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
from geotools.tools.locations import (
    export_model,
    export_picks,
    import_picks,
    locate,
    relocate,
    wadati,
)
from geotools.tools.magnetics import pseudogravity, remove_igrf, rtp
from geotools.tools.maps import print_map
from geotools.tools.minimum_models import minimum_1d
from geotools.tools.mohos import ccp, moho, moho_map
from geotools.tools.profiles import profile, profile_model, section
from geotools.tools.rays import herglotz, refraction, travel_times
from geotools.tools.receivers import receiver_functions, stack, synthetic_receiver_function
from geotools.tools.sequences import aftershocks, decluster
from geotools.tools.shear_models import hedgehog, joint_inversion
from geotools.tools.surface_waves import (
    dispersion,
    group_velocity,
    polarization_filter,
    synthetic_seismogram,
)
from geotools.tools.surveys import bouguer, bouguer_grid, grid
from geotools.tools.tomograms import checkerboard, local_tomography, slice_model

__all__ = [
    "aftershocks",
    "analytic_signal",
    "atlas",
    "basin_depth",
    "bouguer",
    "bouguer_grid",
    "bvalue",
    "bvalue_compare",
    "bvalue_map",
    "bvalue_section",
    "bvalue_series",
    "ccp",
    "checkerboard",
    "colocate",
    "continue_field",
    "convert_magnitudes",
    "decluster",
    "derivative",
    "dispersion",
    "export_model",
    "export_picks",
    "grid",
    "group_velocity",
    "hedgehog",
    "herglotz",
    "horizontal_gradient",
    "import_catalog",
    "import_picks",
    "import_stations",
    "joint_inversion",
    "local_tomography",
    "locate",
    "maxspots",
    "merge_catalogs",
    "minimum_1d",
    "moho",
    "moho_map",
    "polarization_filter",
    "print_map",
    "profile",
    "profile_model",
    "pseudogravity",
    "receiver_functions",
    "recurrence_map",
    "refraction",
    "regional",
    "relocate",
    "remove_igrf",
    "rtp",
    "section",
    "slice_model",
    "stack",
    "synthetic_receiver_function",
    "synthetic_seismogram",
    "tilt",
    "travel_times",
    "wadati",
]
