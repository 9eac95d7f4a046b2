"""Figures for a notebook. They use no pyplot, so they need no display and leave no global state."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from agvopt.analysis.design.losses import Stage
from agvopt.arrays import Floats
from agvopt.days import MONTHS
from agvopt.models.mountings import ORIENTATIONS
from agvopt.report.quantities import Quantities, Quantity
from agvopt.search.convergence import Convergence
from agvopt.search.problem import ScoredDesigns

_NAVY = "#123f6d"
_PALE_BLUE = "#9db8d2"
_AMBER = "#e69f00"
# By a mounting's index in `ORIENTATIONS`.
_MOUNTING_LOOKS = (
    ("s", "#d55e00"),
    ("^", "#b0508a"),
    ("o", "#0072b2"),
    ("D", "#009e73"),
    ("v", "#7a5c00"),
)
_CROP_COLOURS = ("#e69f00", "#cc79a7", "#009e73", "#56b4e9", "#d55e00")
_CROP_DASHES = ("--", ":", "-.")
_STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 9),
    "grid.color": "#e9edf0",
    "legend.frameon": False,
    "text.parse_math": False,  # users' names and currencies may hold "$"
    "text.usetex": False,
}


class Plot(Figure):
    """A matplotlib figure that a notebook shows even where pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


@contextmanager
def _plot(panels: int = 1, height_in: float = 4.2) -> Iterator[Plot]:
    with matplotlib.rc_context(_STYLE):
        figure = Plot(figsize=(max(7.5, 3.4 * panels), height_in), layout="constrained")
        figure.subplots(1, panels)
        yield figure


def front_plot(
    scored: ScoredDesigns, recommended: int | None, across: Quantity, up: Quantity, infeasible: bool
) -> Plot:
    """The feasible designs and the front on two quantities, and the `infeasible` if asked."""
    table = scored.table
    x = table[across.name] * across.scale
    y = table[up.name] * up.scale
    on_front = np.isin(np.arange(len(x)), scored.front)
    with _plot() as figure:
        axes = figure.axes[0]
        if infeasible:
            missed = ~scored.feasible
            axes.plot(
                x[missed],
                y[missed],
                "x",
                color="#ccd2d8",
                ms=3,
                label="infeasible",
                rasterized=True,
            )
        for kind, chosen in (("feasible", scored.feasible & ~on_front), ("front", on_front)):
            for code in np.unique(table["orientation"][chosen]):
                marker, colour = _MOUNTING_LOOKS[code % len(_MOUNTING_LOOKS)]
                shown = chosen & (table["orientation"] == code)
                look: dict[str, Any] = {"color": colour, "ms": 6}
                if kind == "feasible":
                    look = {"color": _pale(colour), "ms": 3, "rasterized": True}
                axes.plot(x[shown], y[shown], marker, label=f"{ORIENTATIONS[code]}, {kind}", **look)
        if recommended is not None:
            axes.plot(
                x[recommended],
                y[recommended],
                "*",
                color="#ffd24d",
                mec="black",
                ms=15,
                label="recommended",
            )
        axes.set(xlabel=across.title, ylabel=up.title)
        if axes.lines:
            figure.legend(loc="outside right upper")
    return figure


def _pale(colour: str) -> tuple[float, ...]:
    return tuple(part + 0.7 * (1 - part) for part in matplotlib.colors.to_rgb(colour))


def convergence_plot(progress: Convergence, quantities: Quantities) -> Plot:
    """The hypervolume and each objective's best, against the number of evaluations."""
    series = {
        quantities[name].title: best * quantities[name].scale
        for name, best in progress.best.items()
    }
    if progress.hypervolume_share is not None:
        series = {"Hypervolume (% of final)": 100 * progress.hypervolume_share} | series
    with _plot(len(series), 3.2) as figure:
        for axes, (title, values) in zip(figure.axes, series.items(), strict=True):
            axes.plot(progress.evaluations, values, color=_NAVY)
            axes.set(xlabel="Evaluations", ylabel=title, xlim=(0, None))
    return figure


def light_plot(record: Mapping[str, Any]) -> Plot:
    """The light across the pitch, over the year and in each crop's season."""
    pitch_m = record["design"]["pitch_m"]
    year = 100 * np.array(record["ground_profile"])
    middles_m = (np.arange(len(year)) + 0.5) / len(year) * pitch_m
    with _plot(height_in=3.6) as figure:
        axes = figure.axes[0]
        axes.plot(middles_m, year, color=_NAVY, label="Whole year")
        for index, crop in enumerate(record["crops"]):
            colour = _CROP_COLOURS[index % len(_CROP_COLOURS)]
            dash = _CROP_DASHES[index % len(_CROP_DASHES)]
            axes.plot(
                middles_m,
                100 * np.array(crop["profile"]),
                dash,
                color=colour,
                label=f"Season of {crop['name']}",
            )
        axes.set(
            xlabel="From one row's centre to the next (m)", ylabel="Light (% of the open field's)"
        )
        axes.set(xlim=(0, pitch_m), ylim=(0, 100))
        axes.legend()
    return figure


def monthly_plot(record: Mapping[str, Any]) -> Plot:
    """Each month's energy and daily light integral."""
    titles = {
        "energy_mwh_ha": "Energy (MWh/ha)",
        "dli_mol_m2_day": "Daily light integral (mol/m²/day)",
    }
    with _plot(2, 3.2) as figure:
        for axes, (name, title) in zip(figure.axes, titles.items(), strict=True):
            axes.bar(
                range(12),
                record["monthly"][name],
                color=_NAVY,
                tick_label=[month[0].upper() for month in MONTHS],
            )
            axes.set(ylabel=title)
            axes.grid(visible=False, axis="x")
    return figure


def cash_flow_plot(net_per_ha: Floats, discount: Floats, currency: str) -> Plot:
    """Each year's net cash, and the discounted balance."""
    years = np.arange(len(net_per_ha))
    with _plot(height_in=3.6) as figure:
        axes = figure.axes[0]
        axes.bar(years, net_per_ha, color=_PALE_BLUE, label="Each year, net")
        axes.plot(years, np.cumsum(net_per_ha * discount), color=_NAVY, label="Discounted balance")
        axes.set(xlabel="Year", ylabel=f"Cash flow with the premium ({currency}/ha)")
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.legend(loc="lower right")
    return figure


def energy_plot(stages: list[Stage]) -> Plot:
    """The loss diagram, from the sunlight on the field to the meter."""
    with _plot() as figure:
        axes = figure.axes[0]
        for index, stage in enumerate(stages):
            _stage_bar(axes, index, stage)
        axes.set_yticks(range(len(stages)), [stage.words for stage in stages])
        axes.set(
            xlabel="MWh/ha a year", xlim=(0, 1.15 * max(stage.left_mwh_ha for stage in stages))
        )
        axes.invert_yaxis()
        axes.grid(visible=False, axis="y")
    return figure


def _stage_bar(axes: Axes, row: int, stage: Stage) -> None:
    if stage.change_mwh_ha is None:
        change = stage.left_mwh_ha
        colour = _NAVY
        label = f"{change:z,.0f}"
    else:
        change = stage.change_mwh_ha
        colour = _PALE_BLUE if change > 0 else _AMBER
        label = f"{change:+z,.0f}"
    left = min(stage.left_mwh_ha, stage.left_mwh_ha - change)
    bar = axes.barh(row, abs(change), left=left, color=colour)
    axes.bar_label(bar, [label], padding=3)
