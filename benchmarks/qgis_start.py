"""The time that the plugin adds to the start of the QGIS desktop, by QGIS's own profiler."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import report_limit

IN_QGIS = """
import os
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QModelIndex
profiler = QgsApplication.profiler()
def walk(parent):
    for row in range(profiler.rowCount(parent)):
        index = profiler.index(row, 0, parent)
        if index.data() == "geotools_qgis":
            print("seconds", profiler.index(row, 1, parent).data(), flush=True)
        walk(index)
walk(QModelIndex())
os._exit(0)
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        environment = {**os.environ, "QGIS_CUSTOM_CONFIG_PATH": folder, "PATH": os.defpath}
        subprocess.run(
            [sys.executable, "-m", "geotools", "qgis-install"],
            env=environment,
            check=True,
            capture_output=True,
        )
        script = Path(folder, "measure.py")
        script.write_text(IN_QGIS)
        for start in ("first", "second"):
            command = [
                "xvfb-run",
                "-a",
                "qgis",
                "--nologo",
                "--noversioncheck",
                "--code",
                str(script),
            ]
            said = subprocess.run(
                command, env=environment, capture_output=True, text=True, timeout=60
            ).stdout
            seconds = float(said.partition("seconds")[2])
            report_limit(f"The plugin, at the {start} start", seconds, 0.2, "s")


if __name__ == "__main__":
    main()
