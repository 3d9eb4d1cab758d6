"""One chart style, in Okabe and Ito's colours, which colour-blind readers can tell apart."""

import base64
import io
import warnings
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from claimflow.report.page import Html

BLUE, ORANGE, GREEN, RED, PINK, SKY, YELLOW = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#F0E442",
)
INK, GREY = "#222222", "#d5d9de"
SERIES = [BLUE, ORANGE, GREEN, PINK, RED, SKY, INK]
MARKERS = "osD^vPX"
MOST_LEVELS = 30
mpl.rcParams.update(
    {
        "font.size": 9,
        "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
        "svg.fonttype": "none",
        "svg.hashsalt": "claimflow",
        "text.parse_math": False,  # a level may have dollar signs in it
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": "#777777",
        "axes.titlelocation": "left",
        "axes.titleweight": "bold",
        "axes.titlesize": 10,
        "axes.axisbelow": True,
        "legend.frameon": False,
        "lines.linewidth": 1.5,
        "lines.markersize": 4,
    }
)


def _short(value: float, _: object = None) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e4, "k")):
        if abs(value) >= size:
            return f"{value / (1e3 if suffix == 'k' else size):,.6g}{suffix}".replace("-", "−")
    return f"{round(value, 10):,.6g}".replace("-", "−")


SHORT = FuncFormatter(_short)


def axes(title: str, ylabel: str = "", xlabel: str = "", height: float = 3.1, width: float = 5.2) -> Axes:
    ax = Figure(figsize=(width, height), layout="constrained").subplots()
    ax.set(title=clipped(title, int(12 * width)), ylabel=ylabel, xlabel=xlabel)
    ax.yaxis.set_major_formatter(SHORT)
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    return ax


def clipped(label: object, most: int = 18) -> str:
    words = "".join(c if c.isprintable() else " " for c in str(label))
    return words if len(words) <= most else words[: most - 1] + "…"


def picture(ax: Axes, legend_columns: int = 4) -> Html:
    """The finished chart, as an image inside the page."""
    figure: Any = ax.figure
    pairs = [each.get_legend_handles_labels() for each in figure.axes]
    handles, labels = ([item for pair in pairs for item in pair[i]] for i in (0, 1))
    if len(labels) > 1:
        figure.legend(
            handles,
            labels,
            loc="outside lower center",
            ncols=legend_columns,
            columnspacing=1.2,
            handlelength=1.6,
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a glyph that is missing here is drawn by the reader's browser
        figure.savefig(svg := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
    return Html(f'<figure><img alt="{escape(ax.get_title("left"))}" src="{source}"></figure>')


def categories(ax: Axes, labels: Sequence[object]) -> None:
    every = -(-len(labels) // MOST_LEVELS)
    shown = [clipped(label) for label in labels[::every]]
    crowded = max(map(len, shown)) * len(shown) > 13 * ax.figure.bbox.width / ax.figure.dpi - 10
    slanted: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    ax.set_xticks(range(0, len(labels), every), shown, fontsize=7 if len(shown) > 16 else 9, **slanted)
    ax.set_xlim(-0.6, len(labels) - 0.4)


def by_level(
    title: str,
    rows: pd.DataFrame,
    volume: tuple[str, str],
    lines: Mapping[str, str],
    ylabel: str,
    *,
    band: str = "",
    reference: float | None = None,
    percent: bool = False,
    width: float = 5.2,
) -> Html:
    """The trade's factor chart: volume bars beneath, lines above, and `lower` to `upper` as a band.

    `volume` is a column and its label, and `lines` has a label for each column that is drawn.
    """
    xlabel = ""
    if len(rows) > MOST_LEVELS and not rows["level"].str.match(r"\d{4}(Q\d|-\d\d)$").all():
        xlabel = f"The {MOST_LEVELS} largest of {len(rows):,} levels"
        rows = rows.nlargest(MOST_LEVELS, volume[0]).sort_index()
    ax, x = axes(title, ylabel, xlabel, width=width), np.arange(len(rows))
    for i, (column, label) in enumerate(lines.items()):
        ax.plot(
            x, rows[column], marker=MARKERS[i], color=SERIES[i], label=label, linestyle="--" if i else "-"
        )
    drawn = rows[list(lines)].to_numpy(dtype=float).ravel()
    if band:
        ax.fill_between(x, rows["lower"], rows["upper"], color=BLUE, alpha=0.15, linewidth=0, label=band)
        ax.vlines(x, rows["lower"], rows["upper"], color=BLUE, alpha=0.35, linewidth=1)
    if reference is not None:
        ax.axhline(reference, color="#777777", linewidth=0.8)
        drawn = np.append(drawn, reference)
    _leave_room_for_bars(ax, drawn, rows[["lower", "upper"]].to_numpy(dtype=float).ravel() if band else drawn)
    if percent and not np.nanmax(drawn, initial=0) > 1:
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    bars = ax.twinx()
    bars.bar(x, rows[volume[0]], color=GREY, label=volume[1])
    top = rows[volume[0]].max() or 1
    bars.set(
        ylim=(0, 3.6 * top), yticks=[tick for tick in MaxNLocator(2).tick_values(0, top) if tick <= 1.3 * top]
    )
    bars.yaxis.set_major_formatter(SHORT)
    bars.tick_params(axis="y", colors="#777777", length=0)
    ax.set_zorder(1)
    ax.patch.set_visible(False)
    categories(ax, rows["level"].tolist())
    return picture(ax)


def _leave_room_for_bars(ax: Axes, lines: np.ndarray, band: np.ndarray) -> None:
    lines = lines[np.isfinite(lines)] if np.isfinite(lines).any() else np.zeros(1)
    low, high = lines.min(), lines.max()
    # Trivial differences must not fill the chart, and one wide interval must not flatten it.
    span = max(high - low, 0.2 * abs(high)) or 1
    middle, band = (low + high) / 2, np.append(band[np.isfinite(band)], lines)
    low = min(middle - span / 2, max(band.min(), low - span))
    high = max(middle + span / 2, min(band.max(), high + span))
    ticks = MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
    ax.set_yticks(
        [tick for tick in ticks if tick >= min(0, lines.min()) and tick >= low - 0.2 * (high - low)]
    )
    ax.set_ylim(low - 0.5 * (high - low), high + 0.08 * (high - low))


def lorenz(title: str, curves: Mapping[str, pd.DataFrame], weight: str, actual: str) -> Html:
    ax = axes(title, f"Share of {actual}", f"Share of {weight}, from the lowest prediction")
    ax.plot([0, 1], [0, 1], color="#999999", linewidth=0.8)
    for i, (label, curve) in enumerate(curves.items()):
        ax.plot(
            curve["weight_share"],
            curve["actual_share"],
            color=SERIES[i],
            label=label,
            linestyle="--" if i else "-",
        )
    ax.set(xlim=(0, 1), ylim=(0, 1))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    return picture(ax)


def heat_map(title: str, matrix: pd.DataFrame) -> Html:
    """Values from 0 to 1; blank where there is none."""
    ax = axes(title, height=max(3.1, 0.16 * len(matrix) + 1.2))
    ax.pcolormesh(
        np.ma.masked_invalid(matrix.to_numpy()),
        cmap="Blues",
        vmin=0,
        vmax=1,
        edgecolors="white",
        linewidth=0.5,
    )
    if len(matrix) <= 12:
        for (i, j), value in np.ndenumerate(matrix.to_numpy()):
            if np.isfinite(value):
                ax.text(
                    j + 0.5,
                    i + 0.5,
                    f"{value:.2f}",
                    ha="center",
                    va="center",
                    color="white" if value > 0.6 else INK,
                )
    ax.set_xticks(
        np.arange(matrix.shape[1]) + 0.5,
        [clipped(name) for name in matrix.columns],
        rotation=45,
        ha="right",
        rotation_mode="anchor",
    )
    ax.set_yticks(np.arange(len(matrix)) + 0.5, [clipped(name) for name in matrix.index])
    ax.invert_yaxis()
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    return picture(ax)


def _label_places(rows: pd.DataFrame, groups: pd.Series) -> dict[str, np.ndarray]:
    """For each group, smallest first, its most central location that is clear of the other labels."""
    points = rows[["longitude", "latitude"]].dropna()
    span = np.ptp(points.to_numpy(), axis=0) + 1e-9
    taken: dict[str, np.ndarray] = {}
    for name, members in sorted(points.groupby(groups), key=lambda pair: len(pair[1])):
        own = members.to_numpy()
        cost = np.hypot(*((own - np.median(own, axis=0)) / span).T)
        for other in taken.values():
            cost += 10 * np.maximum(0.08 - (np.abs(own - other) / span).max(axis=1), 0)
        taken[str(name)] = own[cost.argmin()]
    return taken


def places(
    title: str, rows: pd.DataFrame, value: pd.Series, label: str, groups: pd.Series | None = None
) -> Html:
    """Locations coloured by a relativity, blue below 1 and red above. Each group's name marks its middle."""
    ax = axes(title, "Latitude", "Longitude", height=4)
    reach = max(float(np.nanquantile(np.abs(np.log(value.clip(0.2, 5))), 0.95)), 0.05)
    size = np.clip(6000 / len(rows) * np.sqrt(rows["exposure"] / rows["exposure"].mean()), 2, 120)
    dots = ax.scatter(
        *(rows["longitude"], rows["latitude"], size, np.log(value.clip(lower=0.01))),
        cmap="RdBu_r",
        vmin=-reach,
        vmax=reach,
        edgecolors="#666666",
        linewidths=0.25,
        rasterized=len(rows) > 3000,
    )
    box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": "#777777", "alpha": 0.9}
    for name, (x, y) in (_label_places(rows, groups) if groups is not None else {}).items():
        ax.text(x, y, name, ha="center", va="center", weight="bold", bbox=box)
    ax.set_aspect(1 / max(np.cos(np.radians(rows["latitude"].mean())), 0.1), adjustable="datalim")
    scale = ax.figure.colorbar(
        dots, ax=ax, label=label, shrink=0.8, extend="both", ticks=np.linspace(-reach, reach, 5)
    )
    scale.ax.yaxis.set_major_formatter(FuncFormatter(lambda log, _: f"{np.exp(log):.2f}"))
    return picture(ax)
