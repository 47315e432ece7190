"""Write the demo's data and study file."""

from collections.abc import Callable
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from geotools.cartography import qgis_styles
from geotools.core.errors import OutputError
from geotools.demo import region
from geotools.io.files import write_text
from geotools.io.geopackage import VectorLayer, write_geopackage
from geotools.io.rasters import write_geotiff

_NOTICE_NAME = "data/SYNTHETIC.txt"
_NOTICE = (
    "Everything in this folder is synthetic, made by geotools demo. It is modelled on the Çameli\n"
    "basin in south-west Türkiye, but none of it was measured.\n"
)


def write_demo(folder: Path, overwrite: bool) -> Path:
    """Write the files that are missing, and return the study file."""
    study = resources.files("geotools.demo").joinpath("study.toml").read_text(encoding="utf-8")
    faults = VectorLayer("faults", region.faults(), style=qgis_styles.line_style("faults"))
    lines = VectorLayer("profiles", region.profiles(), style=qgis_styles.line_style("profiles"))
    seeded = np.random.default_rng
    writers: dict[str, Callable[[Path], None]] = {
        _NOTICE_NAME: lambda path: write_text(path, _NOTICE),
        "data/gravity.tif": lambda path: _write_grid(region.gravity(seeded(1)), path),
        "data/magnetics.tif": lambda path: _write_grid(region.magnetic_survey(seeded(2)), path),
        "data/catalog.csv": lambda path: _write_table(region.catalogue(seeded(3)), path),
        "data/stations.csv": lambda path: _write_table(region.stations(seeded(4)), path),
        "data/faults.gpkg": lambda path: write_geopackage([faults], path),
        "data/profiles.gpkg": lambda path: write_geopackage([lines], path),
        "study.toml": lambda path: write_text(path, study),
    }
    present = [name for name in writers if (folder / name).exists()]
    if present and _NOTICE_NAME not in present and not overwrite:
        raise OutputError(
            f"{folder / present[0]} exists and is not the demo's. Use another folder, or add "
            "--overwrite."
        )
    for name, write in writers.items():
        if overwrite or name not in present:
            write(folder / name)
    return folder / "study.toml"


def _write_grid(grid: xr.DataArray, path: Path) -> None:
    tags = {"TIFFTAG_IMAGEDESCRIPTION": "Synthetic data from geotools demo"}
    write_geotiff({path.stem: grid}, path, tags=tags, style=qgis_styles.grid_style(grid))


def _write_table(table: pd.DataFrame, path: Path) -> None:
    write_text(
        path, table.to_csv(index=False, lineterminator="\n", date_format="%Y-%m-%dT%H:%M:%S.%fZ")
    )
