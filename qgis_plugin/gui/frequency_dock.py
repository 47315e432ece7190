"""Click the map for the frequency-magnitude plot of the events around that point."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsDistanceArea,
    QgsGeometry,
    QgsMapLayerProxyModel,
    QgsProject,
)
from qgis.gui import QgsDoubleSpinBox, QgsMapLayerComboBox, QgsMapToolEmitPoint, QgsRubberBand
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QFormLayout, QPushButton, QVBoxLayout, QWidget

from .. import engine
from ..sources import source_of
from .picture_dock import PictureDock

_WGS84 = QgsCoordinateReferenceSystem("EPSG:4326")


class FrequencyDock(PictureDock):
    def __init__(self, iface: Any) -> None:
        super().__init__(iface, "Frequency-magnitude", Qt.DockWidgetArea.RightDockWidgetArea)
        self._centre: Any = None
        self._build()

    def present(self) -> None:
        layers = [self.events.layer(index) for index in range(self.events.count())]
        catalogues = [
            layer
            for layer in layers
            if any("mag" in name.lower() for name in layer.fields().names())
        ]
        if catalogues and self.events.currentLayer() not in catalogues:
            self.events.setLayer(catalogues[0])
        self.show()
        self.iface.mapCanvas().setMapTool(self.tool)

    def remove(self) -> None:
        canvas = self.iface.mapCanvas()
        canvas.unsetMapTool(self.tool)
        canvas.scene().removeItem(self._circle)
        super().remove()

    def closeEvent(self, event: Any) -> None:
        self._circle.reset()
        self.iface.mapCanvas().unsetMapTool(self.tool)
        super().closeEvent(event)

    def _build(self) -> None:
        self.events = QgsMapLayerComboBox()
        self.events.setFilters(QgsMapLayerProxyModel.Filter.PointLayer)
        self.radius, self.mc = QgsDoubleSpinBox(), QgsDoubleSpinBox()
        for box, low, high, value in ((self.radius, 0.1, 5000, 10), (self.mc, -3.1, 9, -3.1)):
            box.setDecimals(1)
            box.setRange(low, high)
            box.setValue(value)
            box.setClearValue(value)
            box.setKeyboardTracking(False)
            box.valueChanged.connect(self._plot)
        self.radius.setSuffix(" km")
        self.mc.setSingleStep(0.1)
        self.mc.setSpecialValueText("estimate")
        save = QPushButton("Save the plot…")
        save.clicked.connect(self.save_picture)
        form = QFormLayout()
        for label, widget in (("Events", self.events), ("Radius", self.radius), ("Mc", self.mc)):
            form.addRow(label, widget)
        self.setWidget(QWidget())
        layout = QVBoxLayout(self.widget())
        layout.addLayout(form)
        for widget in (self.status, self.picture, save):
            layout.addWidget(widget)
        self.status.setText("Click the map.")

        self.tool = QgsMapToolEmitPoint(self.iface.mapCanvas())
        self.tool.canvasClicked.connect(self._clicked)
        self._circle = QgsRubberBand(self.iface.mapCanvas())
        self._circle.setColor(QColor("#b2182b"))
        self._circle.setSecondaryStrokeColor(QColor("white"))
        self._circle.setWidth(2)

    def _clicked(self, point: Any, _: Any) -> None:
        crs = self.iface.mapCanvas().mapSettings().destinationCrs()
        try:
            self._centre = QgsCoordinateTransform(crs, _WGS84, QgsProject.instance()).transform(
                point
            )
        except QgsCsException:
            self.fail("That point is not on the Earth.")
        else:
            self._plot()

    def _plot(self, *_: Any) -> None:
        layer, centre, radius = self.events.currentLayer(), self._centre, self.radius.value()
        if centre is None:
            return
        if layer is None:
            self.fail("Load a layer of earthquakes first.")
            return
        self._draw_circle(centre, radius)
        try:
            source = source_of(layer)
        except engine.EngineError as error:
            self.fail(str(error))
            return
        values = {
            **source.options,
            "circle": [centre.x(), centre.y(), radius],
            "mc": self.mc.value() if self.mc.value() > self.mc.minimum() else None,
        }

        def work(folder: Path, feedback: Any) -> dict[str, Any]:
            files = {"catalog": source.file(folder, feedback), "output": folder / "figure.png"}
            return engine.run_tool("bvalue", {**values, **files}, feedback)

        place = f"within {radius:g} km of {centre.x():.3f}°, {centre.y():.3f}°"
        self.compute(work, lambda summary: f"{summary['events']:,} events {place}")

    def _draw_circle(self, centre: Any, radius_km: float) -> None:
        ground = QgsDistanceArea()
        ground.setEllipsoid("WGS84")
        rim = [
            ground.computeSpheroidProject(centre, 1000 * radius_km, math.radians(5 * step))
            for step in range(73)
        ]
        self._circle.setToGeometry(QgsGeometry.fromPolylineXY(rim), _WGS84)
