"""Markers and labels on a map, kept apart however close their nodes are."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Affine2D

from dragpyomo.plots.style import GREY, HALO, INK, SMALL, is_tiny
from dragpyomo.support.arrays import Floats

# Lengths are in points. A label may sit in any of these directions, at any of these distances.
_ANGLES = np.radians([90, 270, 0, 180, 45, 135, 315, 225, *np.arange(22.5, 360, 45)])
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_DISTANCES = np.array([0, 7, 15, 25, 38, 54, 72])
_TIE, _PADDING, _SAMPLE_SPACING = 7, 2, 3
# What a place costs, against 1 for each point of distance.
_OVERLAP, _OFF_THE_MAP, _CROSSING = 10_000, 1_000, 200


class _Label(NamedTuple):
    text: Annotation
    #: Of its marker.
    radius: float
    is_asset: bool
    #: Moves a landmark's marker off its node. Plain nodes have none.
    shift: Affine2D | None


class MapLabels(Artist):
    """Lays the labels out whenever the map is drawn, since only then is its scale known.

    Markers that would hide each other are fanned out, on stems that lead back to their nodes.
    Each label then takes the cheapest free place, landmarks first.
    """

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self._ax, self._is_tiny = ax, is_tiny(ax)
        self._labels: list[_Label] = []
        self._lines: list[tuple[Floats, float]] = []
        self.set(zorder=-1, in_layout=False)
        ax.add_artist(self)

    def avoid(self, segments: Sequence[Any], cost: float) -> None:
        """Keep labels off these pairs of points, if there is room elsewhere."""
        self._lines += [(np.asarray(segment), cost) for segment in segments]

    def add_landmark(
        self, point: Floats, text: str, marker: str, size: float, ink: str, *, is_asset: bool
    ) -> None:
        """A marker and its label. An asset's label is framed, and tied to it, in its colour."""
        shift, size = Affine2D(), size * (0.7 if self._is_tiny else 1)
        moved = self._ax.transData + shift
        stem = {"arrowstyle": "-", "color": INK, "lw": 0.7, "shrinkA": 0, "shrinkB": 0}
        self._ax.annotate("", tuple(point), tuple(point), "data", moved, stem, zorder=4)
        edge = INK if is_asset else "white"
        self._ax.plot(
            *point, marker, ms=size, color=ink, mec=edge, mew=0.6, zorder=5, transform=moved
        )
        frame = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": ink, "lw": 1}
        style = {"weight": "bold", "bbox": frame} if is_asset else {"path_effects": HALO}
        font = SMALL - self._is_tiny
        label = self._annotate(point, text, ink, xycoords=moved, size=font, color=INK, **style)
        label.set_annotation_clip(True)
        self._labels.append(_Label(label, 0.45 * size + 1, is_asset, shift))

    def add_node(self, point: Floats, text: str) -> None:
        """The name of a plain node. Add these after the landmarks."""
        label = self._annotate(point, text, GREY, size=SMALL - 1, color="#555", path_effects=HALO)
        self._labels.append(_Label(label, 3, False, None))

    def draw(self, renderer: RendererBase) -> None:
        """Move the markers and labels, which are drawn after this."""
        dots = self._ax.figure.dpi / 72
        frame = np.divide(self._ax.bbox.extents, dots)
        nodes = self._ax.transData.transform([label.text.xy for label in self._labels]) / dots
        anchors = nodes.copy()
        movable = [k for k, label in enumerate(self._labels) if label.shift is not None]
        radii = np.array([self._labels[k].radius for k in movable])
        anchors[movable] = _fanned_out(nodes[movable], radii, frame)
        page = _Page(frame)
        for segment, cost in self._lines:
            page.add_line(self._ax.transData.transform(segment) / dots, cost)
        own = {label.text for label in self._labels}
        for text in self._ax.texts:
            if text not in own and text.get_text():
                page.add_box(np.divide(text.get_window_extent(renderer).extents, dots))
        for label, anchor in zip(self._labels, anchors, strict=True):
            page.add_box(np.concatenate([anchor - label.radius, anchor + label.radius]))
        for label, node, anchor in zip(self._labels, nodes, anchors, strict=True):
            if label.shift is not None:
                label.shift.clear().translate(*(anchor - node) * dots)
            half = np.divide(Text.get_window_extent(label.text, renderer).size, 2 * dots) + _PADDING
            # Beside another node, only a line can say whose label this is.
            is_crowded = (np.hypot(*(anchors - anchor).T) < 16).sum() > 1
            least = label.radius + _TIE * ((label.is_asset and not self._is_tiny) or is_crowded)
            offset, distance = page.place(anchor, half, label.radius, least)
            label.text.xyann = tuple(offset)
            if label.text.arrow_patch:
                label.text.arrow_patch.set_visible(distance > label.radius)

    def _annotate(self, point: Floats, text: str, ink: str, **style: Any) -> Annotation:
        tie = {"arrowstyle": "-", "color": ink, "lw": 0.9, "shrinkA": 0, "shrinkB": 3}
        return self._ax.annotate(
            text,
            tuple(point),
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            arrowprops=tie,
            # A layout that made room for the labels would shrink a tiny map further.
            in_layout=not self._is_tiny,
            # A line that has to cross an earlier label passes under it.
            zorder=6 + 1 / (1 + len(self._labels)),
            **style,
        )


def _fanned_out(nodes: Floats, radii: Floats, frame: Floats) -> Floats:
    """Where the markers go. Each group that would collide stands on a circle around its middle."""
    places = nodes.copy()
    is_shown = np.asarray(((frame[:2] <= nodes) & (nodes <= frame[2:])).all(1))
    collisions: nx.Graph[int] = nx.Graph()
    while True:
        room = np.linalg.norm(places[:, None] - places, axis=2) - radii[:, None] - radii
        known = collisions.number_of_edges()
        pairs = np.argwhere(np.triu(room < -0.5, 1) & is_shown & is_shown[:, None])
        collisions.add_edges_from((one, other) for one, other in pairs.tolist())
        if collisions.number_of_edges() == known:
            return places
        for members in map(sorted, nx.connected_components(collisions)):
            places[members] = _circle(nodes[members], radii[members].max(), frame)


def _circle(nodes: Floats, radius: float, frame: Floats) -> Floats:
    """Places around the nodes' middle, in the order of their bearings, and inside the frame."""
    middle, count = nodes.mean(0), len(nodes)
    bearings = np.arctan2(*(nodes - middle).round(6).T[::-1])
    turns = 2 * np.pi * bearings.argsort(kind="stable").argsort() / count
    angles = turns + np.angle(np.exp(1j * (bearings - turns)).sum().round(6))
    size = (radius + 0.5) / np.sin(np.pi / count)
    centre = np.clip(middle, frame[:2] + size + radius, frame[2:] - size - radius)
    return np.asarray(centre + size * np.column_stack([np.cos(angles), np.sin(angles)]))


class _Page:
    """What is on the page so far. A box is (left, bottom, right, top)."""

    def __init__(self, frame: Floats) -> None:
        self._frame, self._boxes = frame, np.empty((0, 4))
        self._points: list[Floats] = [np.empty((0, 3))]

    def add_box(self, box: Floats) -> None:
        self._boxes = np.vstack([self._boxes, box])

    def add_line(self, ends: Floats, cost: float) -> None:
        count = int(min(np.hypot(*(ends[1] - ends[0])) / _SAMPLE_SPACING, 200)) + 2
        points = np.linspace(ends[0], ends[1], count)
        self._points.append(np.column_stack([points, np.full(count, cost)]))

    def place(
        self, anchor: Floats, half: Floats, radius: float, least: float
    ) -> tuple[Floats, float]:
        """Reserve the cheapest box of this half size. Returns its offset and its tie's length."""
        directions = np.tile(_DIRECTIONS, (len(_DISTANCES), 1))
        distances = np.repeat(least + _DISTANCES, len(_DIRECTIONS))
        # Each box just clears a square of that distance around the anchor.
        reaches = ((half + distances[:, None]) / np.maximum(np.abs(directions), 1e-9)).min(1)
        offsets = directions * reaches[:, None]
        boxes = np.hstack([anchor + offsets - half, anchor + offsets + half])
        lengths = reaches - (half / np.maximum(np.abs(directions), 1e-9)).min(1)
        along = np.linspace(1.45 * radius, np.maximum(lengths, 1.45 * radius), 12).T
        ties = anchor + along[:, :, None] * directions[:, None]
        points = np.vstack(self._points)
        points = points[np.hypot(*(points[:, :2] - anchor).T) < reaches.max() + half.max()]
        is_outside = (boxes[:, :2] < self._frame[:2]) | (boxes[:, 2:] > self._frame[2:])
        is_crossed = _overlaps(np.tile(ties.reshape(-1, 2), 2), self._boxes).any(1)
        costs = (
            lengths
            + _OVERLAP * _overlaps(boxes, self._boxes).sum(1)
            + _OFF_THE_MAP * is_outside.any(1)
            + _CROSSING * is_crossed.reshape(len(boxes), -1).any(1)
            + _overlaps(boxes, np.tile(points[:, :2], 2)) @ points[:, 2]
        )
        best = costs.round(3).argmin()
        self.add_box(boxes[best])
        self.add_line(ties[best, [0, -1]], _CROSSING)
        return offsets[best], float(distances[best])


def _overlaps(boxes: Floats, others: Floats) -> Any:
    """A row for each box, saying which of the others it cuts into."""
    one, other, touching = boxes[:, None], others[None], 1e-6
    is_cut = (one[..., :2] < other[..., 2:] - touching) & (other[..., :2] < one[..., 2:] - touching)
    return is_cut.all(2)
