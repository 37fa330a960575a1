"""Figures, colours and text, as all plots use them."""

import contextlib
import io
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from numpy.typing import ArrayLike

from qfaray.analysis.hits.calls import ENHANCER, LINKED, MIXED, NO_HIT, SUPPRESSOR
from qfaray.errors import InputError
from qfaray.report.saving import file_format, save
from qfaray.vocabulary import Location

Panels: TypeAlias = Axes | Sequence[Axes] | np.ndarray
Margins: TypeAlias = tuple[float, float, float, float]  # inches: left, bottom, right and top

# Okabe and Ito's palette, which readers with any common colour blindness tell apart.
BLUE, VERMILLION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, GREY, INK = "#E69F00", "#56B4E9", "#999999", "#222222"
SCREEN_COLOURS = {"control": "#555555", "query": ORANGE, "screen": BLUE}
TIME, DENSITY = "Time since inoculation (days)", "Cell density (scaled)"
# For text from users' files, in which a dollar sign does not begin mathematics.
VERBATIM: dict[str, Any] = {"parse_math": False, "usetex": False}
SINGLE, PANEL = (6.4, 4.4), (2.7, 1.9)
_WIDEST = 13.0  # inches, for a row of panels
_MANY_POINTS = 500
_CALLS = {
    NO_HIT: ("No interaction", GREY, "o", 0.55),
    SUPPRESSOR: ("Suppressors", VERMILLION, "^", 1),
    ENHANCER: ("Enhancers", BLUE, "v", 1),
    MIXED: ("Mixed", PURPLE, "D", 0.7),
    LINKED: ("Set aside as linked", GREEN, "s", 0.55),
}


@contextlib.contextmanager
def canvas(
    ax: Panels | None, output: Location | None, size: tuple[float, float], count: int = 1
) -> Iterator[list[Axes]]:
    """The caller's axes or new ones, each of `size` inches. Their figure is saved to `output`.

    A new figure that is saved stays out of pyplot, so that a loop over genes leaves none open.
    """
    kind = None if output is None else file_format(output, ("png", "pdf", "svg"))
    with contextlib.ExitStack() as on_failure:
        if ax is not None:
            axes = list(np.ravel(np.array(ax, dtype=object)))
            if len(axes) < count:
                raise InputError(f"this plot has {count} panels, but ax holds {len(axes)}")
        elif kind:
            axes = lay_out(Figure(), size, count)
        else:
            from matplotlib import pyplot

            axes = lay_out(figure := pyplot.figure(), size, count)
            on_failure.callback(pyplot.close, figure)
        yield axes[:count]
        on_failure.pop_all()
    if output is not None and kind:
        save(rendered(axes[0], kind, dpi=300), output)


def lay_out(
    figure: Figure, size: tuple[float, float], count: int = 1, margins: Margins | None = None
) -> list[Axes]:
    """Return `count` panels of `size` inches, in rows.

    Without `margins`, Matplotlib fits them to their labels, which doubles the time to draw them.
    """
    rows = -(-count // max(1, int(_WIDEST / size[0])))
    columns = -(-count // rows)
    figure.set_size_inches(size[0] * columns, size[1] * rows)
    if margins:
        (width, height), (left, bottom, right, top) = figure.get_size_inches(), margins
        across, down = size[0] - left - right, size[1] - bottom - top
        figure.subplots_adjust(
            *(left / width, bottom / height, 1 - right / width, 1 - top / height),
            *((left + right) / across, (bottom + top) / down),
        )
    else:
        figure.set_layout_engine("constrained")
    axes = [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return axes


def rendered(ax: Axes, kind: str, *, dpi: int) -> bytes:
    """Return the whole figure of `ax` as a file. In PDF and SVG its text can still be edited."""
    figure, file = ax.figure.figure, io.BytesIO()
    with mpl.rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}):
        figure.savefig(file, format=kind, dpi=dpi)
    return file.getvalue()


def legend(ax: Axes, *arguments: Any, **options: Any) -> Legend:
    box = ax.legend(*arguments, **{"frameon": False, "fontsize": "small", **options})
    for text in box.get_texts():
        text.set(**VERBATIM)
    return box


def marker_area(points: int) -> float:
    return 9 if points > _MANY_POINTS else 26


def scatter_calls(ax: Axes, places: np.ndarray, marks: ArrayLike) -> dict[str, object]:
    """Draw each ORF as `calls.marks` says, and return the entries for a legend."""
    entries: dict[str, object] = {}
    for kind, (name, colour, marker, scale) in _CALLS.items():
        x, y = places[np.asarray(marks) == kind].T
        if len(x) or kind not in (MIXED, LINKED):
            area = scale * marker_area(len(places))
            entries[f"{name} ({len(x):,})"] = ax.scatter(
                x, y, area, colour, marker=marker, linewidths=0, alpha=0.8, zorder=2
            )
    return entries


def title(ax: Axes, text: str) -> None:
    ax.set_title(text, loc="left", fontsize="medium", **VERBATIM)


def gene_title(orf: str, gene: str) -> str:
    return orf if gene == orf else f"{gene} ({orf})"


def smoothed(values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """Return a kernel density on the grid. Its width follows the quartiles, not the long tails."""
    low, high = np.quantile(values, [0.25, 0.75])
    width = max(0.8 * (high - low) * len(values) ** -0.2, grid[1] - grid[0])
    kernels = np.exp(-0.5 * ((grid[:, None] - values) / width) ** 2)
    return kernels.mean(axis=1) / (width * np.sqrt(2 * np.pi))
