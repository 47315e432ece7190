"""What a printed map is made of."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import xarray as xr


@dataclass(frozen=True)
class GridLayer:
    grid: xr.DataArray
    name: str
    title: str | None = None
    palette: str | None = None
    reverse: bool = False
    limits: Sequence[float] | None = None
    shading: bool | None = None
    contours: float | None = None
    opacity: float = 1.0


@dataclass(frozen=True)
class FeatureLayer:
    features: gpd.GeoDataFrame
    name: str
    kind: str
    layer_name: str | None = None
    title: str | None = None
    units: str = ""
    color: str | None = None
    size: float = 1.0
    labels: str | None = None
    opacity: float = 1.0


Layer = GridLayer | FeatureLayer
