"""The Processing provider, generated from the engine's tool declarations."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import engine
from .algorithm import ToolAlgorithm


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "geotools"

    def name(self) -> str:
        return "geotools"

    def icon(self) -> Any:
        return QIcon(str(engine.PLUGIN_FOLDER / "icons" / "geotools.svg"))

    def loadAlgorithms(self) -> None:
        for tool in engine.tools():
            self.addAlgorithm(ToolAlgorithm(tool))

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg"]

    def supportsNonFileBasedOutput(self) -> bool:
        return False
