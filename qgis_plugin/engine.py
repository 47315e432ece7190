"""The geotools engine: where it is, which tools it has, and running them."""

from __future__ import annotations

import json
import re
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication

from .process import run_process

PROTOCOL = 1
PLUGIN_FOLDER = Path(__file__).parent
CURE = (
    "In QGIS choose Plugins > geotools > Set up the engine, or run 'geotools qgis-install' in the "
    "environment where geotools is installed."
)
_ANSWER_S = 20


class EngineError(Exception):
    """A message for the user, with its cure."""


class NoEngineError(EngineError):
    """The engine is missing, or is not one that this plugin can use."""


def home() -> Path:
    """The plugin's own folder in the profile. It outlives an upgrade of the plugin."""
    return Path(QgsApplication.qgisSettingsDirPath()) / "geotools"


def configured_python() -> str | None:
    return _read(home() / "engine.json").get("python")


def connect(python: str) -> dict[str, Any]:
    """Make the geotools in this Python the engine, and return its description."""
    description = _describe(python)
    _write("engine.json", {"version": 1, "python": python})
    return description


def require() -> dict[str, Any]:
    """The engine's description. It is asked again only when its files have changed."""
    python = configured_python()
    if not python:
        raise NoEngineError(f"No geotools engine is set up yet. {CURE}")
    known = _read(home() / "tools.json")
    fresh = known.get("python") == python and _is_unchanged(known)
    usable = known.get("protocol") == PROTOCOL and Path(python).exists()
    return known if fresh and usable else _describe(python)


def tools() -> list[dict[str, Any]]:
    """With no engine, those that the plugin was packed with: running one then explains why."""
    try:
        return require()["tools"]
    except EngineError:
        return _read(PLUGIN_FOLDER / "tools.json").get("tools", [])


def run_tool(name: str, values: Mapping[str, Any], feedback: Any) -> dict[str, Any]:
    """Run a tool and return its summary. `feedback` is a QgsProcessingFeedback."""
    description = require()
    tool = next((tool for tool in description["tools"] if tool["name"] == name), None)
    if tool is None:
        raise NoEngineError(
            f"This engine (geotools {description['version']}) has no tool '{name}'. {CURE}"
        )
    other_lines: list[str] = []
    tasks = [""]

    def on_line(line: str) -> None:
        message = _parse(line)
        if "warning" in message:
            feedback.pushWarning(_in_qgis_terms(message["warning"]))
        elif "progress" in message:
            feedback.setProgress(100 * message["progress"])
            if message["task"] != tasks[-1]:
                tasks.append(message["task"])
                feedback.setProgressText(message["task"])
        elif line:
            other_lines.append(line)

    command = [*launcher(description["python"]), name, "--json", "--messages=json"]
    code, output = run_process(command + _arguments(tool, values), on_line, feedback.isCanceled)
    if code == 0:
        return _parse(output.strip().rpartition("\n")[2])
    text = "\n".join(other_lines)
    if code == 2 and "Error: " in text:
        raise EngineError(_in_qgis_terms(text.partition("Error: ")[2]))
    last = other_lines[-1] if other_lines else f"exit code {code}"
    raise EngineError(
        f"The engine stopped unexpectedly ({last}). 'geotools doctor' checks its installation."
    )


def _arguments(tool: Mapping[str, Any], values: Mapping[str, Any]) -> list[str]:
    options, positional = [], []
    for parameter in tool["parameters"]:
        value, flag = values.get(parameter["name"]), parameter["flag"]
        if value is None or value is False:
            continue
        items = [str(item) for item in (value if isinstance(value, (list, tuple)) else [value])]
        if parameter["positional"]:
            positional += items
        elif value is True:
            options.append(flag)
        elif parameter["parts"]:
            options += [flag, *items]
        else:
            options += [f"{flag}={item}" for item in items]
    return [*options, "--", *positional]


def _in_qgis_terms(message: str) -> str:
    """--spacing-km is SPACING_KM here."""
    return re.sub(
        r"(?<![\w/.-])--([a-z][a-z-]*)", lambda m: m[1].upper().replace("-", "_"), message
    )


def launcher(python: str) -> list[str]:
    # -P keeps the current folder off the engine's import path.
    return [python, "-P", "-m", "geotools"]


def _describe(python: str) -> dict[str, Any]:
    deadline = time.monotonic() + _ANSWER_S
    try:
        command = [*launcher(python), "qgis-describe"]
        _, output = run_process(command, lambda _: None, lambda: time.monotonic() > deadline)
    except Exception:  # not there, not a program, or no answer
        raise NoEngineError(f"The geotools engine at {python} cannot be started. {CURE}") from None
    description = _parse(output)
    if "protocol" not in description:
        raise NoEngineError(f"{python} has no working geotools engine. {CURE}")
    if description["protocol"] != PROTOCOL:
        raise NoEngineError(
            f"The engine at {python} is geotools {description.get('version')}, which does not "
            f"match this plugin. {CURE}"
        )
    description["python"] = python
    _write("tools.json", description)
    return description


def _is_unchanged(description: Mapping[str, Any]) -> bool:
    watched = {Path(file): time for file, time in description.get("watch", {}).items()}
    return all(file.exists() and file.stat().st_mtime == time for file, time in watched.items())


def _parse(text: str) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}


def _read(path: Path) -> dict[str, Any]:
    return _parse(path.read_text(encoding="utf-8", errors="replace")) if path.is_file() else {}


def _write(name: str, content: Mapping[str, Any]) -> None:
    home().mkdir(parents=True, exist_ok=True)
    draft = home() / f"{name}.{time.monotonic_ns()}"
    draft.write_text(json.dumps(content), encoding="utf-8")
    draft.replace(home() / name)
