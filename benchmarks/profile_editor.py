"""How quickly the profile dock answers the mouse, in the real QGIS desktop under Xvfb."""

import json
import sys
import tempfile
from pathlib import Path

from measuring import report_limit

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tests.plugin.conftest import Profile
from tests.synthetic import write_graben

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_graben(folder / "gravity.tif", shape=(60, 1100))
        failures = Profile(folder).install().desktop("editor_timing", folder)
        if any(failures.values()):
            raise SystemExit(failures)
        seconds = json.loads((folder / "seconds.json").read_text())
    report_limit("Line drawn to model on screen, median", seconds["line"], 1, "s")
    report_limit("Drag to redraw, median", 1000 * seconds["drag"], 50, "ms")
