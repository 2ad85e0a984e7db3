"""Plots and formulas, drawn by Matplotlib without a display."""

import io
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter
from matplotlib.tri import Triangulation

from fverify.errors import InputError
from fverify.report.document import Entries, Map, Plot

_COLOURS = ("#1767b0", "#d1600f", "#333333", "#1b8a5a", "#9b45a8", "#a08400", "#c0304a")
_STYLE = {"svg.hashsalt": "fverify", "pdf.fonttype": 42, "mathtext.fontset": "cm"}
_DRAWING = threading.Lock()
"""Matplotlib's settings and its formula parser are process-wide."""


class _Panel(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return image(self, "png")


def _literal(text: str) -> str:
    """Text in which a dollar sign starts no mathematics, and nothing is barred from XML."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def _draw(axes: Any, plot: Plot) -> None:
    axes.ticklabel_format(useOffset=False)
    for index, curve in enumerate(plot.curves):
        y = np.asarray(curve.y, dtype=float)
        colour = _COLOURS[(index if curve.colour is None else curve.colour) % len(_COLOURS)]
        shown = np.where(y > 0, y, np.nan) if "y" in plot.log else y
        axes.plot(
            [_literal(at) if isinstance(at, str) else at for at in curve.x],
            shown,
            curve.style,
            color=colour,
            label=_literal(curve.label),
            linewidth=1.5,
            markersize=5,
        )
    for index, zone in enumerate(plot.zones):
        axes.axvspan(*zone, color="#e9edf2", zorder=0, label=None if index else "end zones")
    if "y" in plot.log and any(
        (np.asarray(curve.y, dtype=float) > 0).any() for curve in plot.curves
    ):
        axes.set_yscale("log")
    if "x" in plot.log:
        axes.set_xscale("log")
        ticks = np.unique(np.concatenate([curve.x for curve in plot.curves]))
        if len(ticks) <= 8:
            axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
            axes.xaxis.set_minor_formatter(NullFormatter())
    if plot.y_range:
        axes.set_ylim(*plot.y_range)
    for at, force in plot.arrows[:8]:
        tail, tip = (0.95, 0.75) if force < 0 else (0.75, 0.95)
        place = axes.get_xaxis_transform()
        left = at < np.mean(axes.get_xlim())
        axes.annotate(
            "", (at, tip), (at, tail), place, arrowprops={"arrowstyle": "-|>", "color": _COLOURS[1]}
        )
        axes.text(
            at,
            0.86,
            f"  {force:.3g}  ",
            transform=place,
            ha="left" if left else "right",
            color=_COLOURS[1],
            fontsize=9,
        )
    axes.set(xlabel=_literal(plot.x_label), ylabel=_literal(plot.y_label))
    axes.set_title(_literal(plot.title), loc="left", fontsize=11)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#dfe3e8", linewidth=0.6)
    if any(curve.label for curve in plot.curves):
        axes.legend(fontsize=8.5, frameon=True, edgecolor="none", framealpha=0.85)


def _contours(axes: Any, plot: Map) -> None:
    """Zero is always white, so that signs can be read."""
    x, y, values = (np.ravel(part) for part in (plot.x, plot.y, plot.values))
    top = float(np.abs(values).max()) or 1.0
    levels = MaxNLocator(14, symmetric=True).tick_values(-top, top)
    shown = axes.tricontourf(Triangulation(x, y), values, levels, cmap="RdBu_r")
    axes.figure.colorbar(shown, ax=axes, format="%.2g", shrink=0.9)
    axes.set(
        xlabel=plot.labels[0],
        ylabel=plot.labels[1],
        aspect="equal" if 1 / 4 <= np.ptp(x) / np.ptp(y) <= 4 else "auto",
    )
    axes.set_title(_literal(plot.title), loc="left", fontsize=11)


def _entries(axes: Any, plot: Entries) -> None:
    top = float(np.abs(plot.values).max()) or 1.0
    edge = len(plot.values) + 0.5
    shown = axes.imshow(
        plot.values, cmap="RdBu_r", vmin=-top, vmax=top, extent=(0.5, edge, edge, 0.5)
    )
    axes.figure.colorbar(shown, ax=axes, format="%.2g", shrink=0.9)
    axes.set(xlabel="column", ylabel="row")
    axes.set_title(_literal(plot.title), loc="left", fontsize=11)


def panel(plots: Sequence[Plot | Map | Entries]) -> Figure:
    """The plots in one figure, two to a row."""
    if not plots:
        raise InputError("this result has no figure: save its table instead")
    columns = min(len(plots), 2)
    rows = -(-len(plots) // columns)
    figure = _Panel((5 * columns, 3.6 * rows), layout="constrained")
    for index, plot in enumerate(plots):
        draw: Any = {Map: _contours, Entries: _entries, Plot: _draw}[type(plot)]
        draw(figure.add_subplot(rows, columns, index + 1), plot)
    return figure


def image(figure: Figure, kind: str, **options: Any) -> bytes:
    """A figure as PNG, SVG or PDF."""
    stream = io.BytesIO()
    with _DRAWING, rc_context(_STYLE):  # type: ignore[arg-type]
        figure.savefig(
            stream,
            format=kind,
            dpi=200,
            metadata={"Date": None} if kind == "svg" else None,
            **options,
        )
    return stream.getvalue()


def typeset(latex: str) -> bytes | None:
    """A formula as SVG, or `None` if it is beyond Matplotlib's mathtext."""
    figure = Figure((0.1, 0.1))
    figure.text(0, 0, f"${latex}$".replace(r"\frac", r"\dfrac"), fontsize=12, math_fontfamily="cm")
    try:
        return (
            image(figure, "svg", bbox_inches="tight", pad_inches=0.04, transparent=True)
            if len(latex) < 1500
            else None
        )
    except (ValueError, RecursionError):
        return None
