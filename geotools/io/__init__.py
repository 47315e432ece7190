"""Reading users' files and writing results. No other package knows a file format."""

from geotools.core.lazy import lazy_names

_MODULES = {
    "read_catalog": ".catalogs",
    "read_correlations": ".picks",
    "read_picks": ".picks",
    "write_picks": ".pick_exports",
    "read_velocity_model": ".velocity_models",
    "write_velocity_model": ".velocity_models",
    "read_volume": ".volumes",
    "write_volume": ".volumes",
    "read_moho_depths": ".depths",
    "read_receiver_functions": ".receiver_functions",
    "write_receiver_function": ".receiver_functions",
    "read_dispersion": ".curves",
    "read_grid": ".grids",
    "read_models": ".models",
    "read_readings": ".readings",
    "write_models": ".models",
    "read_stations": ".stations",
    "read_vector": ".vectors",
    "write_geotiff": ".rasters",
}
__all__ = list(_MODULES)
__getattr__ = lazy_names(__name__, _MODULES)
