"""Writing GeoPackages, with their styles inside."""

import sqlite3
import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from geotools.core.errors import OutputError
from geotools.io.files import SQLITE_MAGIC, first_bytes, may_rewrite_open_files, replacing

_STYLE_NAME = "geotools"
_STYLE_TABLE = """
CREATE TABLE IF NOT EXISTS layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256),
    f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256),
    styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT(30), ui TEXT(30),
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))
);
INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier, srs_id)
VALUES ('layer_styles', 'attributes', 'layer_styles', 0);
"""


@dataclass(frozen=True)
class VectorLayer:
    """A layer to write. `style` is QGIS's QML, and `tags` become the layer's metadata."""

    name: str
    features: gpd.GeoDataFrame
    geometry_type: str | None = None
    style: str | None = None
    tags: Mapping[str, str] = field(default_factory=dict)


def write_geopackage(layers: Sequence[VectorLayer], path: str | Path) -> None:
    """Write layers, replacing those of the same names. Other layers and users' styles stay."""
    path = Path(path)
    is_open = _is_database(path) and _is_open_elsewhere(path)
    if is_open and not may_rewrite_open_files():
        raise OutputError(
            f"{path} is open in QGIS or another program. Remove its layers there, or write to "
            "another name."
        )
    with replacing(path, _write_through) if is_open else replacing(path) as draft:
        if _is_database(path):
            _copy_database(path, draft)
        try:
            for layer in layers:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "'crs' was not provided")
                    pyogrio.write_dataframe(
                        layer.features,
                        draft,
                        layer=layer.name,
                        driver="GPKG",
                        geometry_type=layer.geometry_type,
                        layer_metadata=dict(layer.tags) or None,
                        # Later versions make the GDAL of QGIS 3.22 warn.
                        dataset_options={"VERSION": "1.2"},
                    )
            _store_styles(draft, layers)
        except (DataSourceError, DataLayerError, sqlite3.Error) as error:
            raise OutputError(f"{path} cannot be written: {error}.") from None


def _is_database(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0 and first_bytes(path).startswith(SQLITE_MAGIC)


def _is_open_elsewhere(path: Path) -> bool:
    """Renaming a database over one that another program can write to would corrupt both."""
    try:
        with closing(sqlite3.connect(path, timeout=0.5)) as database:
            database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; ROLLBACK;")
    except sqlite3.DatabaseError as error:
        return error.sqlite_errorname.startswith(("SQLITE_BUSY", "SQLITE_LOCKED"))
    return False


def _copy_database(path: Path, draft: Path) -> None:
    try:
        with closing(sqlite3.connect(path)) as old, closing(sqlite3.connect(draft)) as new:
            old.execute("SELECT count(*) FROM gpkg_contents")
            old.backup(new)
            new.execute("PRAGMA journal_mode = DELETE")
    except sqlite3.DatabaseError as error:
        # A damaged file, or a database that is no GeoPackage, has nothing to carry over.
        if error.sqlite_errorname not in ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR"):
            raise OutputError(f"{path} cannot be replaced: {error}.") from None
        draft.unlink(missing_ok=True)


def _write_through(draft: Path, path: Path) -> None:
    """Replace an open database's content in one transaction, which its readers can follow."""
    try:
        with closing(sqlite3.connect(draft)) as new, closing(sqlite3.connect(path)) as live:
            live.executescript("BEGIN IMMEDIATE; ROLLBACK;")  # the backup would wait for ever
            new.backup(live)
            live.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    except sqlite3.DatabaseError as error:
        raise OutputError(f"{path} cannot be rewritten while it is in use: {error}.") from None


def _store_styles(path: Path, layers: Sequence[VectorLayer]) -> None:
    with closing(sqlite3.connect(path)) as database, database:
        for layer in layers:
            if not layer.style:
                continue
            database.executescript(_STYLE_TABLE)
            database.execute(
                "DELETE FROM layer_styles WHERE f_table_name = ? AND styleName = ?",
                (layer.name, _STYLE_NAME),
            )
            database.execute(
                "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name,"
                " f_geometry_column, styleName, styleQML, styleSLD, description, owner, "
                "useAsDefault) VALUES ('', '', :layer, 'geom', :name, :qml, '', '', '', NOT "
                "EXISTS ( SELECT 1 FROM layer_styles WHERE f_table_name = :layer AND "
                "useAsDefault))",
                {"layer": layer.name, "name": _STYLE_NAME, "qml": layer.style},
            )


def stored_style(path: Path, layer: str) -> str | None:
    """A layer's default style."""
    query = "SELECT styleQML FROM layer_styles WHERE f_table_name = ? ORDER BY useAsDefault DESC"
    with closing(sqlite3.connect(path)) as database, suppress(sqlite3.DatabaseError):
        return next((style for (style,) in database.execute(query, (layer,))), None)
    return None
