"""Labels for points that never overlap, at whatever size the figure is finally drawn.

Libraries such as adjustText place labels once, for the axes' size at the time of the call, and
only reduce their overlap. These plots go on users' axes and are laid out or resized afterwards, so
the labels are placed at each drawing, and one that finds no room is left out.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Annotation, Text

from qfaray.report.plots.canvas import INK, VERBATIM

# Distances are in typographic points.
_REACHES = np.array([5, 9, 14, 20, 28, 38, 50, 62])
_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_DIRECTIONS = np.tile(np.c_[np.cos(_ANGLES), np.sin(_ANGLES)], (len(_REACHES), 1))
_DISTANCES = np.repeat(_REACHES, len(_ANGLES))
_ALONG_LEADER = np.linspace(0, 1, 24)[:, None]
_PADDING, _MARKER = 1.0, 3.0
_COST_OF_COVERING, _COST_OF_CROSSING, _COST_OF_STRIKING = 12, 40, 1000


def label_points(
    ax: Axes, names: Sequence[str], places: np.ndarray, bold: Sequence[bool], others: np.ndarray
) -> None:
    """Label `places`, the most important first, keeping clear of `others` where there is room."""
    labels = [
        ax.annotate(
            name,
            tuple(place),
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            color=INK,
            fontsize="x-small",
            fontstyle="italic",
            fontweight="bold" if heavy else "normal",
            arrowprops={"arrowstyle": "-", "lw": 0.4, "color": "0.35", "shrinkA": 0, "shrinkB": 2},
            bbox={"boxstyle": "square,pad=0.05", "fc": (1, 1, 1, 0.75), "ec": "none"},
            in_layout=False,
            zorder=6,
            **VERBATIM,
        )
        for name, place, heavy in zip(names, places, bold, strict=True)
    ]
    ax.add_artist(_Placer(ax, labels, others))


class _Placer(Artist):
    """Drawn just before the labels. It moves each to a free place, or hides it if there is none."""

    def __init__(self, ax: Axes, labels: list[Annotation], others: np.ndarray) -> None:
        super().__init__()
        self._ax, self._labels, self._others = ax, labels, others
        self.set(zorder=5, in_layout=False)

    def draw(self, renderer: RendererBase) -> None:
        ax, unit = self._ax, np.asarray(renderer.points_to_pixels(1.0))
        anchors = ax.transData.transform(np.reshape([a.xy for a in self._labels], (-1, 2))) / unit
        sheet = _Sheet(ax.bbox.extents / unit, anchors, ax.transData.transform(self._others) / unit)
        if key := ax.get_legend():
            sheet.boxes = (key.get_window_extent(renderer).extents / unit)[None]
        for label, anchor in zip(self._labels, anchors, strict=True):
            label.set_visible(True)
            half = Text.get_window_extent(label, renderer).size / unit / 2 + _PADDING
            centre = sheet.place(anchor, half, insist=label.get_fontweight() == "bold")
            label.set_visible(centre is not None)
            if centre is not None:
                label.xyann = tuple(centre - anchor)


class _Sheet:
    """What has been placed so far. A box is left, bottom, right, top."""

    def __init__(self, frame: np.ndarray, anchors: np.ndarray, points: np.ndarray) -> None:
        self._frame, self._points = frame, points
        self._markers = np.c_[anchors - _MARKER, anchors + _MARKER]
        self.boxes, self._leaders = np.empty((0, 4)), np.empty((0, 2))

    def place(self, anchor: np.ndarray, half: np.ndarray, *, insist: bool) -> np.ndarray | None:
        """The best centre for a label. Only if we `insist` may a leader strike through text."""
        ends = anchor + _DIRECTIONS * _DISTANCES[:, None]
        centres = ends + half * _DIRECTIONS / np.abs(_DIRECTIONS).max(axis=1, keepdims=True)
        boxes = np.c_[centres - half, centres + half]
        leaders = anchor + _ALONG_LEADER * (centres - anchor)[:, None]
        corners = np.r_[boxes[:, :2], boxes[:, 2:]]
        free = _holds(self._frame[None], corners).reshape(2, -1).all(axis=0)
        free &= _holds(self._frame[None], anchor[None]).item()
        free &= ~_meet(boxes, np.r_[self.boxes, self._markers]).any(axis=1)
        cost = np.where(free, self._cost(boxes, leaders), np.inf)
        best = cost.argmin()
        if cost[best] >= (np.inf if insist else _COST_OF_STRIKING):
            return None
        self.boxes = np.r_[self.boxes, boxes[None, best]]
        self._leaders = np.r_[self._leaders, leaders[best]]
        return centres[best]

    def _cost(self, boxes: np.ndarray, leaders: np.ndarray) -> np.ndarray:
        def touched(obstacles: np.ndarray) -> np.ndarray:
            hit = _holds(obstacles, leaders[:, 2:].reshape(-1, 2)).any(axis=0)
            return np.asarray(hit.reshape(len(boxes), -1).any(axis=1))

        around = np.r_[boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)][None]
        points, lines = (own[_holds(around, own)[0]] for own in (self._points, self._leaders))
        struck = touched(self.boxes) | _holds(boxes, lines).any(axis=1)
        return (
            _DISTANCES
            + _COST_OF_COVERING * np.sqrt(_holds(boxes, points).sum(axis=1))
            + _COST_OF_CROSSING * touched(np.c_[lines - _PADDING, lines + _PADDING])
            + _COST_OF_STRIKING * struck
        )


def _meet(boxes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Which of `boxes` overlap which of `others`."""
    one, other = boxes.T[:, :, None], others.T[:, None]
    return (one[0] <= other[2]) & (one[1] <= other[3]) & (other[0] <= one[2]) & (other[1] <= one[3])


def _holds(boxes: np.ndarray, points: np.ndarray) -> np.ndarray:
    return _meet(boxes, np.c_[points, points])
