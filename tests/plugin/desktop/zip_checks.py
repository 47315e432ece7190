import processing
import pyplugin_installer
from acting import FOLDER, choose, messages, screenshot, wait_for_tasks, wait_until, window
from qgis.core import QgsProcessingException
from qgis.utils import plugins

TILT = {"INPUT": str(FOLDER / "grid.tif"), "OUTPUT": "TEMPORARY_OUTPUT"}


def check_install_from_zip_offers_to_set_up_an_engine():
    pyplugin_installer.instance().installFromZipFile(str(FOLDER / "plugin.zip"))
    assert "geotools_qgis" in plugins
    assert any("needs its engine" in message for message in messages())
    try:
        processing.run("geotools:tilt", TILT)
        raise AssertionError("It ran with no engine.")
    except QgsProcessingException as error:
        assert "Set up the engine" in str(error)


def check_a_folder_with_no_engine_is_refused():
    choose("demo")
    dialog = window("engine")
    assert dialog.isVisible()
    screenshot("qgis-engine", dialog)
    dialog.buttons["find"].click()
    wait_for_tasks()
    assert "No geotools engine was found" in dialog.status.text()


def check_a_new_engine_is_installed_with_progress():
    dialog = window("engine")
    dialog.buttons["install"].click()
    wait_until(lambda: dialog.progress.value() > 5, 300)
    wait_for_tasks(500)
    assert dialog.status.text().startswith("Ready"), dialog.status.text()
    assert processing.run("geotools:tilt", TILT)["OUTPUT"].endswith(".tif")
