"""Run by benchmarks/profile_editor.py: 1,000 readings and 200 vertices."""

import json
import statistics
import time

from acting import FOLDER, choose, drag, move_mouse, on_map, project, wait_until, window
from qgis.core import QgsRasterLayer
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication
from qgis.utils import iface

X, Y = 704_660, 4_097_340


def check_times():
    project.addMapLayer(QgsRasterLayer(str(FOLDER / "gravity.tif"), "Synthetic gravity"))
    choose("profile")
    dock = window("profile")
    dock.data.vertices.setValue(200)
    wait_until(lambda: not dock.engine.busy)
    iface.mapCanvas().zoomToFullExtent()
    QTest.qWait(500)

    def until_on_screen(act):
        start = time.perf_counter()
        act()
        while dock.engine.busy:
            QApplication.processEvents()
            time.sleep(0.0005)
        dock.view.repaint()
        return time.perf_counter() - start

    canvas, left = iface.mapCanvas().viewport(), Qt.MouseButton.LeftButton
    lines = [
        until_on_screen(lambda y=y: drag(canvas, on_map(X - 152e3, y), on_map(X + 152e3, y + 1e3)))
        for y in (Y - 5e3, Y, Y + 5e3)
    ]
    model = dock.document.model
    assert (len(model["data"]["gravity"]["values"]), len(model["bodies"][0]["vertices"])) == (
        1000,
        202,
    )
    deepest = max(model["bodies"][0]["vertices"], key=lambda vertex: vertex[1])
    handle = dock.view.panels()["ground"].point(*deepest).toPoint()
    QTest.mousePress(dock.view, left, pos=handle)
    drags = [
        until_on_screen(lambda n=n: move_mouse(dock.view, handle - QPoint(0, n), left))
        for n in range(1, 41)
    ]
    medians = {"line": statistics.median(lines), "drag": statistics.median(drags)}
    (FOLDER / "seconds.json").write_text(json.dumps(medians))
