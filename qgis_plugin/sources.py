"""QGIS layers as files that the engine can read."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsProviderRegistry,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterNuller,
    QgsRasterPipe,
    QgsVectorFileWriter,
    QgsVectorLayerFeatureSource,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime, QVariant

from .engine import EngineError
from .process import Cancelled

_GRID_SUFFIXES = (".tif", ".tiff", ".grd", ".gxf", ".ers", ".nc", ".xyz", ".asc")
_VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", ".fgb")
_TABLE_SUFFIXES = (".csv", ".txt", ".tsv", ".xlsx", ".ods")


@dataclass
class Source:
    """A file with the options that read it as QGIS shows it, or a layer still to be exported.

    Make it on the main thread; `file` may then be called on any.
    """

    path: Path | None = None
    options: dict[str, Any] = field(default_factory=dict)
    name: str = "layer"
    export: _VectorExport | _RasterExport | None = None

    def file(self, folder: Path, feedback: Any) -> Path:
        if self.path is None:
            assert self.export
            folder.mkdir(parents=True, exist_ok=True)
            stem = re.sub(r"[^\w -]+", "_", self.name)[:60]
            names = (
                folder / f"{stem}{f'-{n}' if n else ''}{self.export.suffix}" for n in range(9999)
            )
            self.path = next(name for name in names if not name.exists())
            self.export.write(self.path, feedback)
        return self.path


def file_of(layer: Any) -> tuple[Path | None, str | None]:
    """The file behind a layer, and the layer or variable within it."""
    if layer.providerType() not in ("ogr", "gdal"):
        return None, None
    if netcdf := re.fullmatch(r'NETCDF:"(.+)":(.+)', layer.source()):
        return Path(netcdf[1]), netcdf[2]
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path = Path(parts.get("path") or "")
    return (path, parts.get("layerName") or None) if path.is_file() else (None, None)


def source_of(layer: Any, features: Any = None) -> Source:
    """`features` is a feature source to use instead of the whole layer, such as its selection."""
    if not layer.isValid():
        raise EngineError(f"The layer '{layer.name()}' is not valid. Repair its data source.")
    path, part = file_of(layer)
    suffix = path.suffix.lower() if path else ""
    options = (
        {"crs": crs_text(layer.crs())}
        if layer.crs().isValid() and layer.crs() != layer.dataProvider().crs()
        else {}
    )
    if isinstance(layer, QgsRasterLayer):
        if layer.providerType() not in ("gdal", "virtualraster"):
            raise EngineError(
                f"'{layer.name()}' is a picture from a map service, not a grid of values."
            )
        blanked = any(
            layer.dataProvider().userNoDataValues(n + 1) for n in range(layer.bandCount())
        )
        if suffix in _GRID_SUFFIXES and not blanked:
            return Source(path, {**options, **({"band": part} if part else {})}, layer.name())
        return Source(name=layer.name(), export=_RasterExport(layer))
    joined = layer.fields().count() != layer.dataProvider().fields().count()
    as_stored = features is None and not (layer.subsetString() or layer.isModified() or joined)
    if as_stored and suffix in _VECTOR_SUFFIXES and "layerid=" not in layer.source():
        name = part or layer.dataProvider().subLayers()[0].split("!!::!!")[1]
        return Source(path, {**options, "layer": name}, layer.name())
    if as_stored and suffix in _TABLE_SUFFIXES and not layer.isSpatial():
        return Source(path, {}, layer.name())
    return Source(name=layer.name(), export=_VectorExport(layer, features))


def crs_text(crs: Any) -> str:
    if crs.authid().startswith(("EPSG:", "ESRI:")):
        return str(crs.authid())
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))


class _VectorExport:
    suffix = ".gpkg"

    def __init__(self, layer: Any, features: Any) -> None:
        self.features = QgsVectorLayerFeatureSource(layer) if features is None else features
        self.crs, self.shape, self.fields = layer.crs(), layer.wkbType(), QgsFields()
        self.kept = [
            i for i, f in enumerate(layer.fields()) if f.name().lower() not in ("fid", "geom")
        ]
        for own in map(layer.fields().at, self.kept):
            # QGIS versions differ on which zone they give a stored time, so times travel as text.
            self.fields.append(QgsField(own.name(), QVariant.String) if own.isDateOrTime() else own)

    def write(self, path: Path, feedback: Any) -> None:
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding = "GPKG", "UTF-8"
        context = QgsCoordinateTransformContext()
        writer = QgsVectorFileWriter.create(
            str(path), self.fields, self.shape, self.crs, context, options
        )
        for feature in self.features.getFeatures():
            if feedback.isCanceled():
                raise Cancelled
            copy, values = QgsFeature(self.fields), feature.attributes()
            copy.setGeometry(feature.geometry())
            copy.setAttributes([_storable(values[index]) for index in self.kept])
            if not writer.addFeature(copy):
                raise EngineError(f"{path} cannot be written: {writer.errorMessage()}")


def _storable(value: Any) -> Any:
    if isinstance(value, (QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODateWithMs)
    return value.toString(Qt.DateFormat.ISODate) if isinstance(value, QDate) else value


class _RasterExport:
    suffix = ".tif"

    def __init__(self, layer: Any) -> None:
        self.provider = layer.dataProvider().clone()
        self.layout = layer.width(), layer.height(), layer.extent(), layer.crs()

    def write(self, path: Path, feedback: Any) -> None:
        pipe, nuller = QgsRasterPipe(), QgsRasterNuller()
        for band in range(1, self.provider.bandCount() + 1):
            nuller.setNoData(band, self.provider.userNoDataValues(band))
        pipe.set(self.provider)
        pipe.insert(1, nuller)
        failed = QgsRasterFileWriter(str(path)).writeRaster(
            pipe, *self.layout, QgsCoordinateTransformContext()
        )
        if int(failed):
            raise EngineError(f"{path} cannot be written. Check the free space.")
