"""Younas, Imran, Riaz and Butt 2019: vertical bifacial against tilted monofacial rows.

arXiv 1910.01076
"""

from functools import partial

import numpy as np

from agvopt.analysis.field_map.grid import FieldGrid
from agvopt.arrays import as_columns
from agvopt.days import MONTHS
from agvopt.papers.cases import Case, Setup
from agvopt.papers.panels import map_sheet
from agvopt.papers.reproduction import Check, Finding, Reproduction, Row, verdict
from agvopt.papers.younas import pictures
from agvopt.papers.younas.farms import (
    FARMS,
    SENSITIVITIES,
    TABLE_1_FARMS,
    TABLE_2_FARMS,
    Shape,
    Yields,
    compare,
    in_words,
    orientation_of,
)

TOLERANCE = 0.10
# (p/h, tilt): LER for each sensitivity. Table 2's first line is Table 1's third.
LER = {
    (1, 20): (2.56, 2.45, 2.34, 2.23),
    (1, 90): (2.33, 2.24, 2.14, 2.05),
    (2, 20): (1.92, 1.85, 1.78, 1.71),
    (2, 90): (1.93, 1.87, 1.81, 1.74),
    (3, 20): (1.55, 1.51, 1.46, 1.42),
    (3, 90): (1.63, 1.58, 1.54, 1.50),
    (2, 40): (1.86, 1.79, 1.72, 1.65),
    (2, 60): (1.74, 1.67, 1.61, 1.55),
}
_FARM_SIDE_M = 55
_MAP_HEIGHT_M = 1.5
_MAP_ELEVATION_M = 2.0
_INFERRED = {
    "the mapped rows' height": (
        f"Its maps at {_MAP_HEIGHT_M} m show shade below the rows, so their lower edge is put at "
        f"{_MAP_ELEVATION_M:g} m. No checked value depends on it."
    )
}

Farms = dict[Shape, Yields]


def reproduce(setup: Setup) -> Reproduction:
    """Compare the paper's farms, and check Tables 1 and 2 and the conclusions."""
    cases = {
        orientation: setup.open(f"lahore-{orientation}") for orientation in ("tilted", "vertical")
    }
    farms = compare(cases)
    masked = compare(
        {name: case.changed({"site.mask_ground_diffuse": True}) for name, case in cases.items()}
    )
    found = Reproduction(
        tables={
            "years": as_columns(_year_rows(farms, masked)),
            "months": as_columns(_month_rows(farms)),
        },
        pictures={name: partial(draw, farms) for name, draw in pictures.PICTURES.items()},
    )
    in_the_north = cases["tilted"].site.weather.latitude_deg >= 0
    summer = 5 if in_the_north else 11
    winter = 11 if in_the_north else 5
    for name, shapes, months, title in (
        ("maps_by_pitch", TABLE_1_FARMS[1::2] + TABLE_1_FARMS[::2], [summer], "Fig. 10"),
        ("maps_by_tilt", TABLE_2_FARMS, cases["tilted"].lit([summer, winter]), "Fig. 14"),
    ):
        found.pictures[name] = partial(
            _maps, cases, shapes, [MONTHS[month] for month in months], title
        )
    if not setup.at_papers_site:
        text = (
            "LER for each sensitivity m: with all diffuse light on the ground, as in the paper, "
            "and then masked."
        )
        found.findings.append(Finding("result", text, _ler_rows(farms, masked)))
        return found

    found.checks = [
        Check(
            f"Table {1 if shape in TABLE_1_FARMS else 2} LER: {in_words(shape)}, m {m}",
            ler,
            farms[shape].ler[m],
            TOLERANCE,
        )
        for shape, line in LER.items()
        for m, ler in zip(SENSITIVITIES, line, strict=True)
    ]
    found.inferred = dict(_INFERRED)
    found.findings = [
        Finding(
            "misprint",
            "Eq. 2 takes the clearness index from diffuse irradiance. It needs the global.",
        ),
        *_conclusions(farms, masked),
    ]
    return found


def _ler_rows(farms: Farms, masked: Farms) -> list[Row]:
    return [
        {
            "farm": in_words(shape),
            "light": farms[shape].ground_light,
            "masked light": masked[shape].ground_light,
        }
        | {f"m {m}": ler for m, ler in farms[shape].ler.items()}
        | {f"masked m {m}": ler for m, ler in masked[shape].ler.items()}
        for shape in FARMS
    ]


def _shape_row(shape: Shape) -> Row:
    return {"orientation": orientation_of(shape), "pitch_ratio": shape[0], "tilt_deg": shape[1]}


def _year_rows(farms: Farms, masked: Farms) -> list[Row]:
    rows = []
    for shape, farm in farms.items():
        for m in SENSITIVITIES:
            figures = {
                "sensitivity": m,
                "energy_mwh_ha": farm.energy_mwh_ha,
                "ground_light": farm.ground_light,
                "ler": farm.ler[m],
                "ground_light_masked": masked[shape].ground_light,
                "ler_masked": masked[shape].ler[m],
            }
            rows.append(_shape_row(shape) | figures)
    return rows


def _month_rows(farms: Farms) -> list[Row]:
    rows = []
    for shape, farm in farms.items():
        for month in range(12):
            figures = {
                "month": month + 1,
                "energy_mwh_ha": farm.monthly_energy_mwh_ha[month],
                "ground_light": farm.monthly_ground_light[month],
                "dli_mol_m2_day": farm.monthly_dli_mol_m2_day[month],
            }
            lers = {f"ler_m_{m}": ler[month] for m, ler in farm.monthly_ler.items()}
            rows.append(_shape_row(shape) | figures | lers)
    return rows


def _map(cases: dict[str, Case], shape: Shape, months: list[str]) -> FieldGrid:
    case = cases[orientation_of(shape)]
    pitch_m = shape[0] * case.file.spec.array.row_width_m
    plan = {
        "rows": max(round(_FARM_SIDE_M / pitch_m), 1),
        "height_m": _MAP_HEIGHT_M,
        "cell_m": 0.4,
        "margin_m": 2,
    }
    return case.changed({"map": plan}).map_months(
        months, pitch_m=pitch_m, tilt_deg=shape[1], elevation_m=_MAP_ELEVATION_M
    )


def _maps(cases: dict[str, Case], shapes: list[Shape], months: list[str], figure: str) -> bytes:
    maps = {shape: _map(cases, shape, months) for shape in shapes}
    return map_sheet(
        f"Light at {_MAP_HEIGHT_M} m in a farm of {_FARM_SIDE_M} m × {_FARM_SIDE_M} m, with the "
        f"rows' lower edge at {_MAP_ELEVATION_M:g} m (Younas's {figure})",
        3,
        [
            (f"{in_words(shape)}, {month.title()}", maps[shape], f"light_{month}")
            for month in months
            for shape in shapes
        ],
    )


def _conclusions(farms: Farms, masked: Farms) -> list[Finding]:
    overstated = [100 * (farms[shape].ground_light - masked[shape].ground_light) for shape in FARMS]

    def lead(pitch_ratio: int) -> float:
        """The lead of vertical rows' LER over tilted ones', as the mean of the crops."""
        vertical = farms[pitch_ratio, 90].ler
        tilted = farms[pitch_ratio, 20].ler
        return float(np.mean([vertical[m] / tilted[m] for m in SENSITIVITIES]) - 1)

    def energy(pitch_ratio: int) -> float:
        return farms[pitch_ratio, 90].energy_mwh_ha / farms[pitch_ratio, 20].energy_mwh_ha

    # Both orientations against the tilted plant at p/h = 2, for m = 0.6.
    shared = {tilt: farms[3, tilt].ler[0.6] for tilt in (20, 90)}
    shared[90] += farms[3, 90].energy_mwh_ha * (
        1 / farms[2, 20].energy_mwh_ha - 1 / farms[2, 90].energy_mwh_ha
    )
    by_tilt = [farms[shape].ler[0.6] for shape in TABLE_2_FARMS]
    return [
        verdict(
            max(overstated) < 1,
            "the rows' masking of diffuse light on the ground is negligible",
            f"leaving it out overstates the light by {min(overstated):.0f} to "
            f"{max(overstated):.0f} points. These are Tables 1 and 2 without and with it",
            _ler_rows(farms, masked),
        ),
        verdict(
            lead(1) < 0 < lead(3),
            "vertical rows have about 5% more LER than tilted ones at p/h = 3, and about 8% "
            "less at 1",
            f"{lead(3):+.1%} and {lead(1):+.1%}",
        ),
        verdict(
            shared[90] > shared[20],
            "vertical rows therefore use land better at p/h = 3",
            "its LER measures each orientation against its own plant at p/h = 2. Against the "
            f"same tilted plant, at m = 0.6, vertical rows give {shared[90]:.2f} and tilted ones "
            f"{shared[20]:.2f}",
        ),
        verdict(
            np.allclose([energy(3), energy(2), energy(1)], [1, 0.84, 0.71], atol=0.05),
            "vertical rows make about as much energy as tilted ones at p/h = 3, 0.84 of it at 2 "
            "and 0.71 at 1 (taken within 0.05)",
            f"{energy(3):.2f}, {energy(2):.2f} and {energy(1):.2f}",
        ),
        verdict(
            all(farms[ratio, 90].light_cv < farms[ratio, 20].light_cv for ratio in (2, 3)),
            "vertical rows spread the light more evenly than tilted ones at p/h = 2 and 3",
            "the year's light on the ground varies by "
            + " and by ".join(
                f"{farms[ratio, 90].light_cv:.0%} against {farms[ratio, 20].light_cv:.0%}"
                for ratio in (2, 3)
            )
            + " of its mean",
        ),
        verdict(
            by_tilt == sorted(by_tilt, reverse=True),
            "LER falls as the tilt goes from 20° to 40° and 60°",
            f"{', '.join(f'{ler:.2f}' for ler in by_tilt)} at m = 0.6",
        ),
    ]
