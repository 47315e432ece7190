"""Profiles, and the readings along them, from a tool's options."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr

from geotools.core import geodesy
from geotools.core.errors import InputError
from geotools.core.frame import GridFrame
from geotools.core.messages import warn
from geotools.core.models import DensityLaw, Observations
from geotools.core.profile import Profile, profiles_of
from geotools.fields.igrf import main_field_at
from geotools.io.vectors import read_vector
from geotools.tools._parameters import parse_date

Options = Mapping[str, Any]


def load_profiles(options: Options) -> list[Profile]:
    if "line" in options:
        return [Profile(shapely.linestrings(np.reshape(options["line"], (-1, 2))), geodesy.WGS84)]
    if "lines" not in options:
        raise InputError("Give the profiles as --lines or --line.")
    lines = read_vector(options["lines"], usual_layer="profiles")
    if not isinstance(lines, gpd.GeoDataFrame):
        raise InputError(f"{options['lines']} has no lines.")
    if not geodesy.is_on_earth(lines.crs) and options.get("crs", "local") != "local":
        lines = lines.set_crs(geodesy.parse_crs(options["crs"]), allow_override=True)
    return profiles_of(lines)


def density_law(contrast: float, options: Options) -> DensityLaw:
    if options.get("deep_contrast") and not options.get("decay_per_km"):
        raise InputError("--deep-contrast needs --decay-per-km.")
    return DensityLaw(contrast, options.get("decay_per_km", 0.0), options.get("deep_contrast", 0.0))


def cell_km(grid: xr.DataArray) -> float:
    return min(GridFrame.of(grid).cell_m) / 1000


def sampled(profile: Profile, grid: xr.DataArray, spacing_km: float | None = None) -> Observations:
    """A grid's values along a line, at sea level."""
    distance = profile.stations_km(spacing_km or min(cell_km(grid), profile.length_km / 12))
    values = profile.sample(grid, distance)
    missing = np.isnan(values).mean()
    if missing == 1:
        raise InputError(
            f"Profile {profile.name} does not cross the grid's data. Check the CRS of both."
        )
    if missing:
        warn(
            f"{100 * missing:.0f} % of profile {profile.name} is off the data, and is not "
            "constrained."
        )
    return Observations(distance, values, np.zeros(1))


def main_field(profile: Profile, options: Options) -> list[float]:
    given = [options.get(key) for key in ("field_nt", "inclination", "declination")]
    if "date" in options and profile.crs:
        lon, lat = profile.positions(np.array([profile.length_km / 2]), geodesy.WGS84)[0]
        igrf = main_field_at(lon, lat, parse_date(options["date"]))
        given = [own if own is not None else value for own, value in zip(given, igrf, strict=True)]
    if None in given:
        by_date = "--date, or " if profile.crs else ""
        raise InputError(
            f"Magnetic data need the main field: give {by_date}--inclination, --declination and "
            "--field-nt."
        )
    return [float(value or 0) for value in given]
