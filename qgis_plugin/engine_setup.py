"""Finding an engine on this computer, or making one from the wheel that the plugin carries."""

from __future__ import annotations

import contextlib
import shutil
import sys
from pathlib import Path
from typing import Any

from . import engine
from .process import run_process

_PYTHON = "Scripts/python.exe" if sys.platform == "win32" else "bin/python"
_USUAL_PACKAGES = 60  # only to pace the progress bar


def wheel() -> Path | None:
    return next(engine.PLUGIN_FOLDER.glob("geotools-*.whl"), None)


def find_engine(feedback: Any) -> dict[str, Any]:
    folders = [engine.home() / "engine", Path.home() / "geotools" / ".venv"]
    if command := shutil.which("geotools"):
        folders.insert(0, Path(command).resolve().parent.parent)
    for python in [str(folder / _PYTHON) for folder in folders] + _pythons():
        if Path(python).exists() and not feedback.isCanceled():
            feedback.setProgressText(f"Trying {python}")
            with contextlib.suppress(engine.EngineError):
                return engine.connect(python)
    raise engine.EngineError(
        "No geotools engine was found. Choose its folder, or install a new one."
    )


def use_folder(folder: Path) -> dict[str, Any]:
    """Connect to a checkout, a virtual environment or a conda environment."""
    for place in (f".venv/{_PYTHON}", _PYTHON, "python.exe", "python"):
        if (folder / place).is_file():
            return engine.connect(str(folder / place))
    raise engine.EngineError(
        f"{folder} holds no Python environment. Choose the geotools checkout, or its .venv."
    )


def install_engine(feedback: Any) -> dict[str, Any]:
    """Always from the wheel: the package called geotools on PyPI is another project."""
    package = wheel()
    if package is None:
        raise engine.EngineError(f"This copy of the plugin carries no engine. {engine.CURE}")
    recent: list[str] = []
    fetched = [0]

    def on_line(line: str) -> None:
        recent[:] = [*recent[-3:], line]
        if line.startswith(("Collecting", "Installing")):
            fetched[0] += 1
            feedback.setProgress(5 + 80 * min(fetched[0] / _USUAL_PACKAGES, 1))
            feedback.setProgressText(line.split(" (")[0].split(":")[0])

    def succeeds(*command: Any) -> bool:
        return (
            run_process([str(word) for word in command], on_line, feedback.isCanceled, both=True)[0]
            == 0
        )

    feedback.setProgressText("Making a Python environment")
    folder = engine.home() / "engine"
    recent_enough = "import sys; sys.exit(sys.version_info < (3, 11))"
    if not any(
        succeeds(python, "-c", recent_enough) and succeeds(python, "-m", "venv", folder)
        for python in _pythons()
    ):
        raise engine.EngineError(
            "The engine needs Python 3.11 or later with its venv module (on Debian: apt-get "
            "install python3-venv). Install that, and try again."
        )
    pip = (folder / _PYTHON, "-m", "pip", "install", "--no-input", "--progress-bar=off")
    # The second pass replaces an engine that has the same version number.
    if not (succeeds(*pip, package) and succeeds(*pip, "--force-reinstall", "--no-deps", package)):
        raise engine.EngineError(
            "The installation failed. Check the network, and try again.\n" + "\n".join(recent)
        )
    return engine.connect(str(folder / _PYTHON))


def _pythons() -> list[str]:
    """On Windows and macOS `sys.executable` is QGIS itself, so it is never a candidate."""
    names = ("python3", "python3.13", "python3.12", "python3.11", "python", "py")
    beside_qgis = [Path(sys.exec_prefix, name) for name in ("python.exe", "bin/python3")]
    found = [*map(shutil.which, names), *(str(path) for path in beside_qgis if path.is_file())]
    return list(dict.fromkeys(filter(None, found)))
