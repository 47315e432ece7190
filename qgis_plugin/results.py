"""Results as layers: loading them styled, and refreshing those that are already loaded."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataProvider,
    QgsLayerTreeGroup,
    QgsMapLayerStyle,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QObject, pyqtSignal, pyqtSlot

from .engine import EngineError
from .sources import file_of


def uri_of(entry: Mapping[str, Any]) -> str:
    """The data source of one of a summary's `layers`."""
    return entry["path"] + (f"|layername={entry['layer']}" if entry.get("layer") else "")


def layers_within(project: Any, places: Iterable[Path]) -> list[Any]:
    """The project's layers whose files are these, or lie in these folders."""
    wanted = {place.resolve() for place in places}
    files = ((layer, file_of(layer)[0]) for layer in project.mapLayers().values())
    return [
        layer
        for layer, path in files
        if path and wanted & {path.resolve(), *path.resolve().parents}
    ]


def is_loaded(project: Any, path: str, part: str | None) -> bool:
    return any(file_of(layer)[1] in (part, None) for layer in layers_within(project, [Path(path)]))


def has_own_style(layer: Any) -> bool:
    """Whether the user has changed the style that came with the file."""
    kind = QgsRasterLayer if isinstance(layer, QgsRasterLayer) else QgsVectorLayer
    return _look(layer) != _look(kind(layer.source(), "", layer.providerType()))


def _look(layer: Any) -> Any:
    renderer = layer.renderer()
    if renderer is None or not isinstance(layer, QgsRasterLayer):
        return renderer and (renderer.dump(), layer.labelsEnabled(), layer.opacity())
    if renderer.type() != "singlebandpseudocolor" or renderer.shader() is None:
        return renderer.type(), renderer.usesBands()
    stops = renderer.shader().rasterShaderFunction().colorRampItemList()
    return (
        renderer.usesBands(),
        renderer.opacity(),
        [(f"{s.value:.5g}", s.color.name()) for s in stops],
    )


class Refresh(QObject):
    """Make it before files are rewritten. Emit `due` afterwards, from any thread."""

    due = pyqtSignal()

    def __init__(self, project: Any, places: Iterable[Path]) -> None:
        super().__init__()
        layers = layers_within(project, places) if project else []
        for layer in layers:
            if isinstance(layer, QgsVectorLayer) and layer.isEditable():
                raise EngineError(
                    f"'{layer.name()}' is being edited. Save or discard its edits first."
                )
        self._project = project
        self._before = {layer.id(): (has_own_style(layer), _state(layer)) for layer in layers}
        self.moveToThread(QCoreApplication.instance().thread())
        self.due.connect(self._reload)
        _waiting.add(self)

    @pyqtSlot()
    def _reload(self) -> None:
        _waiting.discard(self)
        for layer_id, (own_style, state) in self._before.items():
            layer = self._project.mapLayer(layer_id)
            if layer is not None and _state(layer) != state:
                _reopen(layer, own_style)


# Keeps each Refresh alive until its signal has crossed to the main thread.
_waiting: set[Refresh] = set()


def _state(layer: Any) -> Any:
    path = file_of(layer)[0]
    files = [path, path.with_name(f"{path.name}-wal")] if path else []
    return [file.stat().st_mtime_ns for file in files if file.exists()]


def _reopen(layer: Any, own_style: bool) -> None:
    style = QgsMapLayerStyle()
    style.readFromLayer(layer)
    layer.reload()
    # Only a new provider learns a new size, extent or set of fields.
    layer.setDataSource(
        layer.source(), layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions()
    )
    style.writeToLayer(layer)
    if not own_style:
        layer.loadDefaultStyle()
    layer.triggerRepaint()


def add_study_layers(project: Any, study_project: str) -> list[Any]:
    """Copy the layers of a study's own project that are not loaded yet, in its groups."""
    study = QgsProject()
    if not study.read(study_project):
        raise EngineError(f"{study_project} cannot be opened: {study.error()}")
    added = []
    for branch in study.layerTreeRoot().findGroups():
        for node in branch.findLayers():
            path, part = file_of(node.layer())
            if path is None or is_loaded(project, str(path), part):
                continue
            layer = project.addMapLayer(node.layer().clone(), False)
            group = _group(_group(project.layerTreeRoot(), study.title(), 0), branch.name(), -1)
            copy = group.addLayer(layer)
            copy.setItemVisibilityChecked(node.itemVisibilityChecked())
            copy.setExpanded(node.isExpanded())
            added.append(layer)
    return added


def _group(parent: Any, name: str, position: int) -> Any:
    groups = [child for child in parent.children() if isinstance(child, QgsLayerTreeGroup)]
    return next((g for g in groups if g.name() == name), None) or parent.insertGroup(position, name)
