"""The main figures of Alam et al. 2022, drawn from our surfaces."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.ticker import MaxNLocator

from agvopt.papers.alam.surfaces import COST_RATIOS, PITCH_RATIOS, Surface
from agvopt.papers.panels import finish, label, panels

_SHOWN_COST_RATIOS = (5, 10, 20, 30, 50)
_PREMIUM = "delta_fit_breakeven_pct"
_NAMES = {"rho": "ρ", "psi": "ψ", _PREMIUM: "break-even premium (%)"}


def _over_pitch(name: str, title: str, surfaces: list[Surface]) -> bytes:
    figure, grid = panels(title, len(surfaces) // 2, 2, share_y="row")
    for axes, surface in zip(grid.flat, surfaces, strict=True):
        for cost_ratio in _SHOWN_COST_RATIOS:
            axes.plot(
                PITCH_RATIOS, surface.over_pitch(name, cost_ratio), label=f"M_L = {cost_ratio}"
            )
        if name == "rho":
            axes.axhline(surface.kappa, color="black", linestyle="--", label="κ")
        else:
            axes.plot(PITCH_RATIOS, surface.over_pitch("y_par", 20), "k--", label="Y_PAR")
        label(axes, surface.label, "p/h", _NAMES[name])
    return finish(figure)


def _over_cost(surfaces: list[Surface]) -> bytes:
    figure, grid = panels("Cheaper land, at p/h = 3 (Alam's Fig. 4 and 6)", 1, 2)
    for axes, name in zip(grid.flat, ("rho", _PREMIUM), strict=True):
        for surface in surfaces:
            axes.plot(COST_RATIOS, surface.over_cost(name, 3), label=surface.label)
        label(axes, "", "M_L", _NAMES[name])
    return finish(figure)


def _design_space(name: str, title: str, surfaces: list[Surface]) -> bytes:
    figure, grid = panels(title, len(surfaces) // 2, 2)
    values = np.array([surface.values[name] for surface in surfaces])
    levels = MaxNLocator(14).tick_values(values.min(), values.max() + 1e-9)
    for axes, surface in zip(grid.flat, surfaces, strict=True):
        filled = axes.contourf(PITCH_RATIOS, COST_RATIOS, surface.values[name], levels)
        spare = surface.values["rho"] - surface.kappa
        if spare.min() < 0 < spare.max():
            axes.contour(PITCH_RATIOS, COST_RATIOS, spare, [0], colors="red")
            axes.plot([], [], color="red", label="ρ = κ: even with no premium")
        label(axes, surface.label, "p/h", "M_L")
    figure.colorbar(filled, ax=grid, label=_NAMES[name])
    return finish(figure)


PICTURES: dict[str, Callable[[list[Surface]], bytes]] = {
    "rho_over_pitch": partial(
        _over_pitch, "rho", "A farm pays with no premium where ρ ≥ κ (Alam's Fig. 2)"
    ),
    "psi_over_pitch": partial(
        _over_pitch, "psi", "A farm pays with no premium where Y_PAR ≥ ψ (Alam's Fig. 3)"
    ),
    "over_cost_ratio": _over_cost,
    "rho_space": partial(_design_space, "rho", "ρ over the design space (Alam's Fig. 7)"),
    "premium_space": partial(
        _design_space, _PREMIUM, "The premium over the design space (Alam's Fig. 8)"
    ),
}
