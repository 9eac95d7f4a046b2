"""The monthly figures of Younas et al. 2019, drawn from our yields."""

from agvopt.papers.panels import finish, label, panels
from agvopt.papers.younas.farms import (
    TABLE_1_FARMS,
    TABLE_2_FARMS,
    VERTICAL_DEG,
    Shape,
    Yields,
    in_words,
)

_ENERGY = "energy (MWh/ha)"
_LIGHT = "light over the open field's"


def _by_pitch(farms: dict[Shape, Yields]) -> bytes:
    figure, grid = panels(
        "Monthly energy and light on the ground (Younas's Fig. 7 and 8)", 2, 2, share_y="row"
    )
    for pitch_ratio, tilt_deg in TABLE_1_FARMS:
        farm = farms[pitch_ratio, tilt_deg]
        vertical = tilt_deg == VERTICAL_DEG
        series = {_ENERGY: farm.monthly_energy_mwh_ha, _LIGHT: farm.monthly_ground_light}
        for axes, (name, values) in zip(grid[:, 0 if vertical else 1], series.items(), strict=True):
            axes.plot(values, marker=".", label=f"p/h = {pitch_ratio}")
            label(
                axes, "vertical bifacial" if vertical else "tilted monofacial, 20°", "month", name
            )
    return finish(figure)


def _ler(farms: dict[Shape, Yields]) -> bytes:
    figure, grid = panels("Monthly land equivalent ratio (Younas's Fig. 11)", 2, 3, share_y=True)
    for axes, shape in zip(grid.flat, TABLE_1_FARMS[1::2] + TABLE_1_FARMS[::2], strict=True):
        for m, ler in farms[shape].monthly_ler.items():
            axes.plot(ler, marker=".", label=f"m = {m}")
        label(axes, in_words(shape), "month", "LER")
    return finish(figure)


def _by_tilt(farms: dict[Shape, Yields]) -> bytes:
    figure, grid = panels("Tilted rows at p/h = 2 (Younas's Fig. 13 and 15)", 1, 3)
    for shape in TABLE_2_FARMS:
        farm = farms[shape]
        series = {_ENERGY: farm.monthly_energy_mwh_ha, _LIGHT: farm.monthly_ground_light}
        series["LER at m = 0.6"] = farm.monthly_ler[0.6]
        for axes, (name, values) in zip(grid.flat, series.items(), strict=True):
            axes.plot(values, marker=".", label=f"{shape[1]}°")
            label(axes, "", "month", name)
    return finish(figure)


PICTURES = {"months_by_pitch": _by_pitch, "monthly_ler": _ler, "months_by_tilt": _by_tilt}
