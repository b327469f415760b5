"""Axes, colours and text. All words reach matplotlib through here, so that they stay text."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from copulars._base.extras import require
from copulars._base.text import format_cell, printable
from copulars._base.types import Floats

Axes: TypeAlias = Any
T = TypeVar("T")

FIGURE_SIZE = (5.4, 4.3)
# Okabe and Ito's palette for colour-blind readers.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
INK, GREY, PALE = "#222222", "#777777", "#DDDDDD"
DIVERGING = "RdBu_r"
_COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, GREY)
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
# An escaped dollar sign is restored only with these settings, whatever the user's style says.
_AS_TEXT = {"usetex": False, "parse_math": True}


def matplotlib(module: str) -> Any:
    return require(f"matplotlib.{module}", "plot")


def axes(ax: Axes) -> Axes:
    """`ax`, or that of a new figure."""
    if ax is None:
        ax = matplotlib("pyplot").subplots(figsize=FIGURE_SIZE, layout="constrained")[1]
    elif not isinstance(ax, matplotlib("axes").Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize="small")
    return ax


def expect(result: object, kind: type[T], source: str) -> T:
    if not isinstance(result, kind):
        raise TypeError(f"this plot takes the result of {source}, not {type(result).__name__}")
    return result


def line_style(index: int) -> dict[str, Any]:
    """Lines differ in their dashes too, so that they survive printing in grey."""
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def short(label: object, limit: int = 28) -> str:
    """A user's label on one line. Long names tend to differ at their ends, so both are kept."""
    text = printable(label)
    return text if len(text) <= limit else f"{text[: limit // 2]}…{text[1 - limit // 2 :]}"


def column_name(label: str, limit: int = 28) -> str:
    """An array's columns are numbered, and a bare number would read as a value."""
    return f"column {label}" if label.isdigit() and len(label) < 3 else short(label, limit)


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def name(ax: Axes, title: str, x: str = "", y: str = "") -> Axes:
    ax.set_title(_literal(textwrap.fill(title, 48)), loc="left", fontsize="medium", **_AS_TEXT)
    ax.set_xlabel(_literal(x), **_AS_TEXT)
    ax.set_ylabel(_literal(y), **_AS_TEXT)
    return ax


def write(ax: Axes, x: float, y: float, text: str, **style: Any) -> None:
    style = {"ha": "center", "va": "center", "fontsize": "small", **style}
    ax.text(x, y, _literal(text), **style, **_AS_TEXT)


def ticks(axis: Any, positions: ArrayLike, labels: Iterable[str], **style: Any) -> None:
    axis.set_ticks(positions, [_literal(label) for label in labels], **style, **_AS_TEXT)


def percent_ticks(axis: Any) -> None:
    axis.set_major_formatter(lambda share, _: f"{round(100 * share, 9) + 0.0:g}%")


def legend(ax: Axes, entries: Sequence[tuple[Any, str]], loc: str = "best") -> None:
    # Matplotlib drops a label that starts with an underscore, so the words go in afterwards.
    box = ax.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),
        loc=loc,
        fontsize="small",
        edgecolor="none",
        framealpha=0.85,
    )
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set(text=_literal(label), **_AS_TEXT)


def legend_above(ax: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """In new room at the top, for data that fill the axes."""
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    top = high + 0.07 * len(entries) * (high - low)
    ax.set_ylim(*scale.inverted().transform(np.array([low, top])))
    legend(ax, entries, "upper left")


def colour_bar(ax: Axes, image: Any, label: str, **options: Any) -> Any:
    bar = ax.figure.colorbar(image, ax=ax, fraction=0.05, pad=0.03, **options)
    bar.set_label(_literal(label), fontsize="small", **_AS_TEXT)
    bar.ax.tick_params(labelsize="small")
    bar.outline.set_visible(False)
    return bar


def time_axis(ax: Axes, dates: NDArray[Any]) -> NDArray[Any]:
    """Where to draw each date. Periods that are not calendar dates are spaced evenly."""
    if dates.dtype.kind == "M":
        locator = matplotlib("dates").AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(matplotlib("dates").ConciseDateFormatter(locator))
        return dates
    shown = np.unique(np.linspace(0, len(dates) - 1, 5).round().astype(int))
    show = str if dates.dtype.kind in "iu" else format_cell
    ticks(ax.xaxis, shown, [short(show(date), 12) for date in dates[shown]])
    return np.arange(len(dates))


def date_dots(ax: Axes, places: NDArray[Any], values: NDArray[Any], colour: str) -> Any:
    """A dot for each date; the more there are, the smaller."""
    size = float(np.clip(60 / np.sqrt(len(values)), 1.5, 5))
    style = {"markersize": size, "markeredgewidth": 0, "rasterized": len(values) > 500}
    return ax.plot(places, values, "o", color=colour, **style)[0]


def trailing_mean(values: Floats, window: int) -> Floats:
    """Of the values in each window that are there."""
    is_known, ones = ~np.isnan(values), np.ones(window)
    counts = np.convolve(is_known, ones, "valid")
    sums = np.convolve(np.where(is_known, values, 0), ones, "valid")
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)


def dot_rows(
    ax: Axes,
    labels: Iterable[object],
    values: ArrayLike,
    *,
    limits: tuple[ArrayLike, ArrayLike] | None = None,
    marked: ArrayLike = False,
) -> None:
    """A labelled dot for each value, from the top down. Those `marked` are red diamonds."""
    points = np.asarray(values, dtype=np.float64)
    rows, is_marked = np.arange(len(points)), np.broadcast_to(marked, points.shape)
    if limits is not None:
        ax.hlines(rows, *limits, color=np.where(is_marked, RED, BLUE), linewidth=1.5)
    ax.plot(points[~is_marked], rows[~is_marked], "o", color=BLUE)
    ax.plot(points[is_marked], rows[is_marked], "D", color=RED)
    ticks(ax.yaxis, rows, map(short, labels))
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.grid(axis="y", color=PALE, linewidth=0.5)
    ax.set_axisbelow(True)


def of_the(shown: int, total: int) -> str:
    """To end the title of a picture that leaves some rows out."""
    return f" ({shown:,} of {total:,})" if shown < total else ""


def _literal(text: str) -> str:
    return text.replace("$", r"\$")
