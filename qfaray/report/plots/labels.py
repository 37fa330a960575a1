"""Labels for points that never overlap, at whatever size the figure is finally drawn."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation, Text

from qfaray.report.plots.canvas import INK, VERBATIM

# Distances are in typographic points.
_REACHES = np.array([5, 9, 14, 20, 28, 38, 50, 65, 85])
_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_DIRECTIONS = np.tile(np.c_[np.cos(_ANGLES), np.sin(_ANGLES)], (len(_REACHES), 1))
_DISTANCES = np.repeat(_REACHES, len(_ANGLES))
_ALONG_LEADER = np.linspace(0.1, 1, 16)[:, None]
_PADDING, _MARKER = 1.0, 3.0
_COST_OF_COVERING, _COST_OF_CROSSING = 12, 60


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
            bbox={"boxstyle": "square,pad=0.05", "fc": "none", "ec": "none"},
            in_layout=False,
            zorder=6,
            **VERBATIM,
        )
        for name, place, heavy in zip(names, places, bold, strict=True)
    ]
    for label in labels:
        if label.arrow_patch:
            label.arrow_patch.set_path_effects([withStroke(linewidth=1, foreground="white")])
    ax.add_artist(_Placer(ax, labels, others))


class _Placer(Artist):
    """Drawn just before the labels. It moves each to a free place, or hides it if there is none."""

    def __init__(self, ax: Axes, labels: list[Annotation], others: np.ndarray) -> None:
        super().__init__()
        self._ax, self._labels, self._others = ax, labels, others
        self.set(zorder=5, in_layout=False)

    def draw(self, renderer: RendererBase) -> None:
        ax, unit = self._ax, float(renderer.points_to_pixels(1.0))
        anchors = ax.transData.transform(np.reshape([a.xy for a in self._labels], (-1, 2))) / unit
        others, frame = ax.transData.transform(self._others) / unit, ax.bbox.extents / unit
        taken, leaders = np.empty((0, 4)), np.empty((0, 2))
        if key := ax.get_legend():
            taken = key.get_window_extent(renderer).extents[None] / unit
        markers = np.c_[anchors - _MARKER, anchors + _MARKER]
        for label, anchor in zip(self._labels, anchors, strict=True):
            label.set_visible(True)
            half = Text.get_window_extent(label, renderer).size / unit / 2 + _PADDING
            ends = anchor + _DIRECTIONS * _DISTANCES[:, None]
            centres = ends + half * _DIRECTIONS / np.abs(_DIRECTIONS).max(axis=1, keepdims=True)
            boxes = np.c_[centres - half, centres + half]
            paths = anchor + _ALONG_LEADER * (centres - anchor)[:, None]
            free = (boxes[:, :2] >= frame[:2]).all(axis=1) & (boxes[:, 2:] <= frame[2:]).all(axis=1)
            free &= ~_meet(boxes, np.r_[taken, markers]).any(axis=1)
            free &= _holds(frame[None], anchor[None]).item()
            label.set_visible(bool(free.any()))
            if not free.any():
                continue
            near = others[(np.abs(others - anchor) < _REACHES[-1] + 2 * half).all(axis=1)]
            crossed = _holds(taken, paths.reshape(-1, 2)).any(axis=0).reshape(len(boxes), -1)
            cost = _DISTANCES + _COST_OF_COVERING * np.sqrt(_holds(boxes, near).sum(axis=1))
            cost += _COST_OF_CROSSING * (crossed.any(axis=1) | _holds(boxes, leaders).any(axis=1))
            best = np.where(free, cost, np.inf).argmin()
            label.xyann = tuple(centres[best] - anchor)
            taken, leaders = np.r_[taken, boxes[None, best]], np.r_[leaders, paths[best]]


def _meet(boxes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Which of `boxes` overlap which of `others`. A box is left, bottom, right, top."""
    one, other = boxes.T[:, :, None], others.T[:, None]
    return (one[0] <= other[2]) & (one[1] <= other[3]) & (other[0] <= one[2]) & (other[1] <= one[3])


def _holds(boxes: np.ndarray, points: np.ndarray) -> np.ndarray:
    return _meet(boxes, np.c_[points, points])
