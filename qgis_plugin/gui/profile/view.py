"""The section on screen: curves above, and below them the bodies, which the mouse can edit."""

from __future__ import annotations

import math
from typing import Any

from qgis.PyQt.QtCore import QEvent, QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeySequence, QPainter
from qgis.PyQt.QtWidgets import QWidget

from .axes import Axes, pen
from .document import LOCKED, Document
from .layer_panels import LayerPanels

_TITLES = {"gravity": "mGal", "magnetics": "nT"}
_REACH_PX = 8
_INK, _OBSERVED, _COMPUTED = "#202020", "#1b3a5c", "#b2182b"


class SectionView(QWidget):
    hovered = pyqtSignal(object)  # a distance in km, or None

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.computed: dict[str, list[float]] = {}
        self.colours: list[str] = []
        self.cursor_km: float | None = None
        self.sketch: list[list[float]] | None = None
        self.layers = LayerPanels()
        self.keys: dict[str, Any] = {}
        self._depths = (1.0, 0.0)
        self._dragging = self._moved = False
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setMinimumSize(320, 200)

    def show_answer(self, answer: dict[str, Any]) -> None:
        self.computed, self.colours = answer["computed"], answer["colours"]
        self.update()

    def frame_bodies(self) -> None:
        model = self.document.model
        if model:
            depths = [depth for body in model["bodies"] for _, depth in body["vertices"]]
            top = min([0, *depths])
            span = max(depths) - top if depths else model["line"]["length_km"] / 6
            self._depths = (top + 1.5 * span + 0.01, top - 0.08 * span)

    def panels(self) -> dict[str, Axes]:
        """An `Axes` for each kind of data, for the ground, and for what other layers add."""
        assert self.document.model
        data, length = self.document.model["data"], self.document.model["line"]["length_km"]
        spans = self.layers.curve_spans()
        for name, readings in data.items():
            low, high = min(readings["values"]), max(readings["values"])
            margin = 0.2 * (high - low) or 1
            spans[name] = (1.0, low - margin, high + margin)
        below = self.layers.depth_spans()
        if data or not (below or spans):
            spans["ground"] = (1.6, *self._depths)
        spans.update(below)
        unit, top, panels = (self.height() - 20) / sum(span[0] for span in spans.values()), 6.0, {}
        for name, (share, *limits) in spans.items():
            panels[name] = Axes(
                QRectF(68, top, self.width() - 84, share * unit - 8), length, *limits
            )
            top += share * unit
        return panels

    def show_layers(self, answer: dict[str, Any] | None) -> None:
        self.layers = LayerPanels(answer)
        self.update()

    def paintEvent(self, _: Any) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), QColor("white"))
        if not self.document.model:
            painter.setPen(QColor("#606060"))
            painter.drawText(
                self.rect(),
                Qt.AlignmentFlag.AlignCenter,
                "Drag a line on the map, or click its vertices and right-click to end.",
            )
            return
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        panels = self.panels()
        for name, axes in panels.items():
            painter.setClipRect(axes.rect.adjusted(-5, -5, 5, 0))
            if name == "ground":
                self._paint_bodies(painter, axes)
            elif name in _TITLES:
                self._paint_curves(painter, axes, name)
            else:
                self.layers.paint(painter, axes, name)
            if self.cursor_km is not None:
                painter.setPen(pen("#808080", 1, dashed=True))
                painter.drawLine(
                    axes.point(self.cursor_km, axes.top), axes.point(self.cursor_km, axes.bottom)
                )
            painter.setClipping(False)
            axes.draw_frame(
                painter,
                QColor(_INK),
                _TITLES.get(name) or self.layers.title(name),
                name == list(panels)[-1],
            )

    def _paint_curves(self, painter: Any, axes: Axes, name: str) -> None:
        assert self.document.model
        readings, computed = self.document.model["data"][name], self.computed.get(name, [])
        distances, observed = readings["distance_km"], readings["values"]
        painter.setPen(pen(_OBSERVED, 4.5 if len(observed) < 250 else 2.5))
        painter.drawPoints(axes.path(zip(distances, observed)))
        if len(computed) == len(observed):
            # Wide lines are slow to draw, so a dense curve gets a thin one.
            painter.setPen(pen(_COMPUTED, 1.6 if len(observed) < 250 else 1))
            painter.drawPolyline(axes.path(zip(distances, computed)))
            rms = math.sqrt(sum((a - b) ** 2 for a, b in zip(observed, computed)) / len(observed))
            corner = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignBottom
            painter.drawText(
                axes.rect.adjusted(6, 0, 0, -2), corner, f"RMS misfit {rms:.3g} {_TITLES[name]}"
            )

    def _paint_bodies(self, painter: Any, axes: Axes) -> None:
        painter.setPen(pen(_INK, 1))
        for index, shown in enumerate(self.document.bodies):
            painter.setBrush(
                QColor(self.colours[index] if index < len(self.colours) else "#e0e0e0")
            )
            painter.drawPolygon(axes.path(shown["vertices"]))
        if body := self.document.selected:
            for index, (point, letter) in enumerate(
                zip(axes.path(body["vertices"]), body["freedom"])
            ):
                chosen = index == self.document.vertex
                painter.setBrush(
                    QColor(_COMPUTED if chosen else _INK if letter == LOCKED else "white")
                )
                if letter == LOCKED:
                    painter.drawRect(QRectF(point.x() - 3, point.y() - 3, 6, 6))
                else:
                    painter.drawEllipse(point, 3.5, 3.5)
        if self.sketch:
            painter.setPen(pen(_COMPUTED, 1.5))
            painter.drawPolyline(axes.path(self.sketch))
            painter.drawEllipse(axes.point(*self.sketch[-1]), 2, 2)

    def mousePressEvent(self, event: Any) -> None:
        if not (self.document.model and self.document.model["data"]):
            return
        axes, at = self.panels()["ground"], QPointF(event.pos())
        hit, right = self._vertex_at(at), event.button() == Qt.MouseButton.RightButton
        if self.sketch is not None and right:
            self._finish_sketch()
        elif self.sketch is not None:
            self.sketch.append(
                list(self.document.bodies[hit[0]]["vertices"][hit[1]]) if hit else axes.values(at)
            )
        elif hit:
            self.document.select(*hit)
            self._dragging, self._moved = not right, False
            if right:
                self.document.delete_selected()
        else:
            shapes = [axes.path(body["vertices"]) for body in self.document.bodies]
            inside = [
                n
                for n, shape in enumerate(shapes)
                if shape.containsPoint(at, Qt.FillRule.OddEvenFill)
            ]
            self.document.select(inside[-1] if inside else self.document.body)
        self.update()

    def mouseMoveEvent(self, event: Any) -> None:
        if not self.document.model:
            return
        panels = self.panels()
        axes = panels.get("ground") or next(iter(panels.values()))
        distance, depth = axes.values(event.pos())
        if not self._dragging or self.document.vertex is None:
            self.hovered.emit(min(max(distance, 0), axes.length))
        else:
            if not self._moved:
                self.document.remember()
                self._moved = True
            surface = min(
                -max(data["elevation_m"]) / 1000 for data in self.document.model["data"].values()
            )
            self.document.move_vertex(
                min(max(distance, 0), axes.length), min(max(depth, surface), axes.bottom)
            )

    def mouseReleaseEvent(self, _: Any) -> None:
        if self._dragging:
            self._dragging = False
            self.document.settled.emit()

    def mouseDoubleClickEvent(self, event: Any) -> None:
        """On a side of a body, add a vertex."""
        at = QPointF(event.pos())
        if self.sketch is not None:
            self._finish_sketch()
        elif self.document.bodies and "ground" in self.panels() and not self._vertex_at(at):
            axes = self.panels()["ground"]
            gap, body, index = min(
                (
                    _gap_to_side(
                        at, axes.point(*b["vertices"][i - 1]), axes.point(*b["vertices"][i])
                    ),
                    n,
                    i,
                )
                for n, b in enumerate(self.document.bodies)
                for i in range(len(b["vertices"]))
            )
            if gap < 2 * _REACH_PX:
                self.document.insert_vertex(body, index, axes.values(at))

    def event(self, event: Any) -> bool:
        """While the section has the focus, its keys come before QGIS's own shortcuts."""
        if event.type() in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress):
            held = event.modifiers()
            prefix = "Ctrl+" * bool(held & Qt.KeyboardModifier.ControlModifier)
            prefix += "Shift+" * bool(held & Qt.KeyboardModifier.ShiftModifier)
            name = prefix + QKeySequence(event.key()).toString()
            if name and name in self.keys:
                if event.type() == QEvent.Type.KeyPress:
                    self.keys[name].trigger()
                event.accept()
                return True
        return bool(super().event(event))

    def wheelEvent(self, event: Any) -> None:
        bottom, top = self._depths
        factor = 0.8 if event.angleDelta().y() > 0 else 1.25
        self._depths = (top + min(max((bottom - top) * factor, 0.01), 1000), top)
        self.update()

    def leaveEvent(self, _: Any) -> None:
        self.hovered.emit(None)

    def _finish_sketch(self) -> None:
        sketch, self.sketch = self.sketch, None
        if sketch and len(sketch) >= 3:
            self.document.add_body(sketch)
        self.update()

    def _vertex_at(self, at: Any) -> tuple[int, int] | None:
        """The nearest within reach. The selected body wins a tie."""
        axes = self.panels()["ground"]
        found = [
            (_length(point - at), n != self.document.body, n, i)
            for n, body in enumerate(self.document.bodies)
            for i, point in enumerate(axes.path(body["vertices"]))
        ]
        return min(found)[2:] if found and min(found)[0] <= _REACH_PX else None


def _length(vector: Any) -> float:
    return math.hypot(vector.x(), vector.y())


def _gap_to_side(point: Any, start: Any, end: Any) -> float:
    side = end - start
    share = QPointF.dotProduct(point - start, side) / (QPointF.dotProduct(side, side) or 1)
    return _length(start + side * min(max(share, 0), 1) - point)
