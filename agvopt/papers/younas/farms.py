"""The farms that Younas et al. compare, by the year and by the month."""

from dataclasses import dataclass

import numpy as np

from agvopt.analysis.design.details import details_of
from agvopt.arrays import Floats
from agvopt.papers.cases import Case

SENSITIVITIES = (0.2, 0.4, 0.6, 0.8)
SENSITIVITY_KEY = "farm.crops.0.sensitivity"
VERTICAL_DEG = 90
# (p/h, tilt)
TABLE_1_FARMS = [
    (pitch_ratio, tilt_deg) for pitch_ratio in (1, 2, 3) for tilt_deg in (20, VERTICAL_DEG)
]
TABLE_2_FARMS = [(2, 20), (2, 40), (2, 60)]
FARMS = list(dict.fromkeys(TABLE_1_FARMS + TABLE_2_FARMS))

Shape = tuple[int, int]


@dataclass(frozen=True)
class Yields:
    """One farm's energy, light and land equivalent ratio (LER). Arrays are [month]."""

    energy_mwh_ha: float
    ground_light: float
    light_cv: float
    ler: dict[float, float]  # by the crop's sensitivity m
    monthly_energy_mwh_ha: Floats
    monthly_ground_light: Floats
    monthly_dli_mol_m2_day: Floats
    monthly_ler: dict[float, Floats]


def orientation_of(shape: Shape) -> str:
    return "vertical" if shape[1] == VERTICAL_DEG else "tilted"


def in_words(shape: Shape) -> str:
    rows = "vertical" if shape[1] == VERTICAL_DEG else f"tilted {shape[1]}°"
    return f"{rows}, p/h {shape[0]}"


def compare(cases: dict[str, Case]) -> dict[Shape, Yields]:
    """The yields of all the farms. `cases` has a study for each orientation."""
    found: dict[Shape, Yields] = {}
    for orientation, case in cases.items():
        found |= _yields(
            orientation, case, [shape for shape in FARMS if orientation_of(shape) == orientation]
        )
    return {shape: found[shape] for shape in FARMS}


def _yields(orientation: str, case: Case, shapes: list[Shape]) -> dict[Shape, Yields]:
    spec = case.file.spec
    # The last design is the reference plant, for its months.
    pitch_ratio, tilt_deg = np.array([*shapes, (2, 20)]).T
    designs = case.designs(
        len(tilt_deg), pitch_m=pitch_ratio * spec.array.row_width_m, tilt_deg=tilt_deg
    )
    chains = {m: case.changed({SENSITIVITY_KEY: m}).chain() for m in SENSITIVITIES}
    inspected = {m: chain.inspect(designs) for m, chain in chains.items()}
    tables = {m: table for m, (table, _) in inspected.items()}
    table, batch = inspected[SENSITIVITIES[0]]
    monthly = details_of(batch).monthly
    energy = monthly["energy_mwh_ha"]
    light = monthly["ground_light"]
    energy_ratio = energy / np.where(energy[-1] > 0, energy[-1], np.nan)
    monthly_ler = {
        m: chain.spec.farm.crops[0].light_response().relative_yield(light) + energy_ratio
        for m, chain in chains.items()
    }
    return {
        shape: Yields(
            float(table["energy_mwh_ha"][design]),
            float(table["ground_light"][design]),
            float(table["light_cv"][design]),
            {m: float(metrics["ler"][design]) for m, metrics in tables.items()},
            energy[design],
            light[design],
            monthly["dli_mol_m2_day"][design],
            {m: values[design] for m, values in monthly_ler.items()},
        )
        for design, shape in enumerate(shapes)
    }
