import json
import os
import signal

from acting import (
    FOLDER,
    choose,
    click_map,
    drag,
    engines,
    layer_named,
    move_mouse,
    on_map,
    project,
    wait_until,
    window,
)
from qgis.core import QgsRasterLayer
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.utils import iface, unloadPlugin

X, Y = 704_660, 4_097_340  # the grid's centre
LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton


def dock():
    return window("profile")


def idle():
    wait_until(lambda: not dock().engine.busy)


def press(command, answer=None):
    choose(dock().commands[command], answer)
    idle()


def state():
    return json.dumps(dock().document.model)


def misfit():
    observed, computed = (
        dock().document.model["data"]["gravity"]["values"],
        dock().view.computed["gravity"],
    )
    return (
        sum((a - b) ** 2 for a, b in zip(observed, computed, strict=True)) / len(observed)
    ) ** 0.5


def in_section(distance, depth):
    return dock().view.panels()["ground"].point(distance, depth).toPoint()


def deepest():
    return max(dock().document.bodies[0]["vertices"], key=lambda vertex: vertex[1])


def check_a_dragged_line_gets_a_fitted_model():
    project.addMapLayer(QgsRasterLayer(str(FOLDER / "gravity.tif"), "Synthetic gravity"))
    choose("profile")
    QTest.qWait(500)
    iface.mapCanvas().zoomToFullExtent()
    drag(iface.mapCanvas().viewport(), on_map(X - 22e3, Y), on_map(X + 22e3, Y))
    idle()
    assert abs(dock().document.model["line"]["length_km"] - 44) < 0.5, dock().status.text()
    assert abs(deepest()[1] - 2) < 0.3
    assert misfit() < 0.5


def check_the_curve_follows_a_dragged_vertex_and_fit_mends_it():
    before, first, handle = state(), misfit(), in_section(*deepest())
    QTest.mousePress(dock().view, LEFT, pos=handle)
    move_mouse(dock().view, handle - QPoint(0, 70), LEFT)
    idle()
    dragged = misfit()
    assert dragged > 2 * first
    QTest.mouseRelease(dock().view, LEFT, pos=handle - QPoint(0, 70))
    press("Fit")
    assert misfit() < dragged / 2
    fitted = state()
    for _ in range(2):
        QTest.keyClick(dock().view, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    idle()
    assert (state(), abs(misfit() - first) < 1e-9) == (before, True)
    press("Redo")
    press("Redo")
    assert state() == fitted


def check_bodies_and_vertices_are_added_locked_and_deleted():
    view, document = dock().view, dock().document
    QTest.mouseClick(view, LEFT, pos=in_section(18, 0.5))
    press("Lock or free")
    assert set(document.bodies[0]["freedom"]) == {"-"}
    press("Add body")
    for point in ((32, 1), (40, 1), (36, 2.5)):
        QTest.mouseClick(view, LEFT, pos=in_section(*point))
    QTest.mouseClick(view, RIGHT, pos=in_section(36, 2))
    QTest.mouseDClick(view, LEFT, pos=in_section(36, 1))
    body = document.bodies[1]
    assert len(body["vertices"]) == 4
    QTest.mouseClick(view, RIGHT, pos=in_section(36, 1))
    assert len(body["vertices"]) == 3
    press("Lock or free")
    dock().body.boxes["density_contrast"].setValue(400)
    dock().body.boxes["free_density"].setChecked(True)
    idle()
    assert (body["freedom"], misfit() > 1) == ("---", True)
    press("Fit")
    assert document.bodies[1]["vertices"] == body["vertices"]
    assert abs(document.bodies[1]["density_contrast"]) < 50
    press("Delete")
    assert len(document.bodies) == 1
    press("Lock or free")


def check_the_cursor_links_section_and_map():
    move_mouse(dock().view, in_section(11, 1))
    assert dock().tool.marker.isVisible()
    assert abs(dock().tool.marker.center().x() - (X - 11e3)) < 500
    move_mouse(iface.mapCanvas().viewport(), on_map(X + 11e3, Y))
    assert abs(dock().view.cursor_km - 33) < 0.5


def check_edits_survive_the_engines_death():
    before = state()
    (pid,) = engines()
    os.kill(int(pid), signal.SIGKILL)
    press("Fit")
    assert engines() not in ([], [pid])
    assert misfit() < 0.5
    press("Undo")
    assert state() == before


def check_moving_the_line_resamples_it():
    count = len(dock().document.model["data"]["gravity"]["values"])
    drag(iface.mapCanvas().viewport(), on_map(X + 22e3, Y), on_map(X + 25e3, Y + 9e3))
    idle()
    assert len(dock().document.model["data"]["gravity"]["values"]) > count
    assert dock().document.by_hand
    press("Undo")


def check_a_model_is_saved_reopened_and_exported():
    bodies, fitted = json.loads(state())["bodies"], misfit()
    press("Save", FOLDER / "modeller ş.gpkg")
    assert layer_named("Profiles of").featureCount() == 1, dock().status.text()
    press("Delete")
    press("Open", FOLDER / "modeller ş.gpkg")
    assert dock().document.bodies == bodies
    assert abs(misfit() - fitted) < 1e-9
    press("Export", FOLDER / "kesit.pdf")
    assert (FOLDER / "kesit.pdf").read_bytes().startswith(b"%PDF")


def check_a_bent_line_and_a_picked_one():
    for point in ((X - 20e3, Y + 15e3), (X, Y + 12e3), (X + 20e3, Y + 15e3)):
        click_map(*point)
    click_map(X, Y, RIGHT)
    idle()
    line = dock().document.model["line"]
    assert (line["name"], len(line["vertices"])) == ("B", 3)
    press("Save", FOLDER / "modeller ş.gpkg")
    assert len(list(layer_named("Profiles of").getFeatures())) == 2
    press("Pick line")
    click_map(X - 10e3, Y)
    idle()
    assert dock().document.model["line"]["name"] == "A"


def check_the_model_comes_back_with_the_project():
    before = state()
    assert project.write(str(FOLDER / "proje.qgs"))
    iface.newProject(False)
    assert dock().document.model is None
    assert iface.addProject(str(FOLDER / "proje.qgs"))
    idle()
    assert (state(), dock().file.name) == (before, "modeller ş.gpkg")
    assert misfit() < 0.5


def check_unloading_stops_the_warm_engine():
    assert engines()
    unloadPlugin("geotools_qgis")
    assert not engines()
