"""ρ, ψ and the break-even premium of one farm over p/h and M_L."""

from dataclasses import dataclass, replace

import numpy as np

from agvopt.arrays import Columns, Floats
from agvopt.chain.batch import Batch
from agvopt.chain.products import Pricing
from agvopt.models.finance.price_performance import appraise
from agvopt.papers.cases import Case
from agvopt.papers.reproduction import Row

PITCH_RATIOS = np.arange(2, 6.01, 0.25)
COST_RATIOS = np.arange(5.0, 51.0)
# The paper's two mountings.
MOUNTINGS = {"tilted": {"tilt_deg": 30.0, "elevation_m": 5.0}, "vertical": {"elevation_m": 0.5}}


@dataclass(frozen=True)
class Surface:
    """One farm's figures over the design space. Each array of `values` is [M_L, p/h]."""

    rotation: str
    orientation: str
    kappa: float
    values: dict[str, Floats]

    @property
    def label(self) -> str:
        return f"{self.orientation}, {self.rotation}"

    def at(self, name: str, cost_ratio: float, pitch_ratio: float) -> float:
        return float(self.over_pitch(name, cost_ratio)[np.searchsorted(PITCH_RATIOS, pitch_ratio)])

    def over_pitch(self, name: str, cost_ratio: float) -> Floats:
        return self.values[name][np.searchsorted(COST_RATIOS, cost_ratio)]

    def over_cost(self, name: str, pitch_ratio: float) -> Floats:
        return self.values[name][:, np.searchsorted(PITCH_RATIOS, pitch_ratio)]

    def rows(self) -> list[Row]:
        farm = {"rotation": self.rotation, "orientation": self.orientation, "kappa": self.kappa}
        rows = []
        for cost, pitch in np.ndindex(len(COST_RATIOS), len(PITCH_RATIOS)):
            row = dict(farm)
            row["module_land_cost_ratio"] = COST_RATIOS[cost]
            row["pitch_ratio"] = PITCH_RATIOS[pitch]
            row |= {name: values[cost, pitch] for name, values in self.values.items()}
            rows.append(row)
        return rows


class Comparison:
    """One study's crops and costs under both mountings."""

    def __init__(self, rotation: str, case: Case) -> None:
        self.rotation = rotation
        self._case = case
        self.chain = case.chain()

    def evaluate(self, orientation: str) -> Columns:
        return self._inspect(orientation)[0]

    def _inspect(self, orientation: str) -> tuple[Columns, Batch]:
        pitch_m = PITCH_RATIOS * self._case.file.spec.array.row_width_m
        given = MOUNTINGS[orientation] | {"delta_fit_pct": 0.0, "azimuth_offset_deg": 0.0}
        return self.chain.inspect(
            self._case.designs(len(pitch_m), orientation=orientation, pitch_m=pitch_m, **given)
        )

    def surface(self, orientation: str, y_pv: float | None = None) -> Surface:
        """One mounting's figures. A `y_pv` takes the place of the modelled energy."""
        table, batch = self._inspect(orientation)
        reference = batch[Pricing].reference
        plant = replace(batch[Pricing].plant, pitch_ratio=PITCH_RATIOS)
        if y_pv is not None:
            plant = replace(
                plant, energy_kwh_m2=np.full(len(PITCH_RATIOS), y_pv) * reference.energy_kwh_m2
            )
        profit = plant.farm_profit_per_ha
        open_profit = batch[Pricing].accounts.farming.open_profit_per_ha
        money = []
        for cost_ratio in COST_RATIOS:
            land_over_module = np.array([1 / cost_ratio])
            priced = replace(plant, land_over_module=land_over_module)
            priced_reference = replace(reference, land_over_module=land_over_module)
            money.append(appraise(priced, priced_reference, open_profit, table["delta_fit_pct"]))
        values = {
            name: np.array([metrics[name] for metrics in money])
            for name in ("rho", "psi", "delta_fit_breakeven_pct")
        }
        # Y_PAR is the share of the open field's profit that is kept, so that it compares with ψ.
        same_for_all = {
            "y_par": profit / (open_profit or np.nan),
            "y_pv": plant.energy_kwh_m2 / reference.energy_kwh_m2,
        }
        values |= {
            name: np.tile(line, (len(COST_RATIOS), 1)) for name, line in same_for_all.items()
        }
        return Surface(self.rotation, orientation, float(table["kappa"][0]), values)
