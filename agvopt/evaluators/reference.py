"""The ground-mounted plant that designs are compared with, and that comparison."""

import numpy as np

from agvopt.arrays import Columns, Floats
from agvopt.chain.batch import Batch
from agvopt.chain.chain import Chain
from agvopt.chain.designs import OWN_RESULTS
from agvopt.chain.evaluator import BuiltIn
from agvopt.chain.metrics import ratio, share
from agvopt.chain.products import Baseline, Energy, Harvest, Light, Rows, taken
from agvopt.errors import InputError
from agvopt.models.mountings import MOUNTINGS, Mounting, mounting_named
from agvopt.study.variables import OPTIONAL


class ReferencePlant(BuiltIn):
    """Runs the chain's own evaluators, as far as `Energy`, on the reference design."""

    needs = (Energy,)
    gives = (Baseline,)
    reads = ("reference",)

    def evaluate(self, batch: Batch) -> None:
        batch.put(baseline_for(batch.chain, batch.mounting.name))


class LandUse(BuiltIn):
    metrics = (
        share(
            "y_pv",
            "Energy per module",
            "Y_PV: energy per m² of row over the reference plant's",
            yearly=True,
        ),
        share("y_pv_land", "Energy per hectare", "Energy per hectare over the reference plant's"),
        ratio(
            "ler",
            "Land equivalent ratio",
            "Land equivalent ratio: y_crop_mean + y_pv_land",
            9,
            about_crop=True,
        ),
    )
    needs = (Rows, Energy, Baseline, Harvest)
    reads = ("array", "reference")

    def evaluate(self, batch: Batch) -> None:
        y_pv = energy_per_row(
            batch[Energy], batch[Baseline].energy, 1 - self.spec.array.transmittance
        )
        batch.put(
            y_pv=y_pv, y_pv_land=y_pv * (batch[Rows].gcr * self.spec.reference.pitch_ratio)[:, None]
        )
        batch.put(ler=batch[Harvest].relative + batch.metrics["y_pv_land"])


def energy_per_row(energy: Energy, reference: Energy, opacity: float) -> Floats:
    """Y_PV as [design, weather year]."""
    return (
        opacity
        * energy.gross_kwh_kwp
        / reference.gross_kwh_kwp
        * ((1 - energy.system_loss) / (1 - reference.system_loss))
    )


def baseline_for(chain: Chain, orientation: str) -> Baseline:
    """The reference plant that designs of an orientation are compared with.

    A chain works each out once.
    """
    given = chain.spec.reference.orientation
    name = orientation if given == "same" else given
    if name not in chain.baselines:
        chain.baselines[name] = _baseline(chain, mounting_named(name))
    return chain.baselines[name]


def _baseline(chain: Chain, mounting: Mounting) -> Baseline:
    """Its best tilt is that of the built-in light, so that a user's model runs on one plant
    alone.
    """
    given = chain.spec.reference.tilt_deg
    has_tilt = "tilt_deg" in mounting.variables
    tilts_deg = (
        np.arange(181) / 2
        if has_tilt and given == "optimal"
        else np.array([given if has_tilt else np.nan])
    )
    to_energy = chain.up_to(Energy)
    first = chain.up_to(Light) if to_energy.plugins else to_energy
    tried = first.run(mounting, _designs(chain, mounting, tilts_deg), is_reference=True)
    best = np.array([tried[Light].years.capped_kwh_kwp.sum(axis=1).argmax()])
    energy = (
        _own_energy(chain, mounting, tilts_deg[best])
        if to_energy.plugins
        else taken(tried[Energy], best)
    )
    return Baseline(
        mounting.name,
        float(tilts_deg[best[0]]) if has_tilt else None,
        tried[Light].take(best),
        energy,
    )


def _own_energy(chain: Chain, mounting: Mounting, tilt_deg: Floats) -> Energy:
    to_energy = chain.up_to(Energy)
    design = _designs(chain, mounting, tilt_deg)
    if mounting.name in chain.reference_results:
        to_energy = to_energy.recalling()
        design[OWN_RESULTS] = np.array([chain.reference_results[mounting.name]], dtype=object)
    batch = to_energy.run(mounting, design, is_reference=True)
    if batch.rejected:
        raise InputError(
            f"model {batch.rejected[0].rstrip('.')}. That was on the reference plant, "
            f"{mounting.words} on the ground, which every design is compared with: mend the "
            "model, or change [reference]."
        )
    if to_energy.plugins:
        chain.reference_results[mounting.name] = to_energy.own_results_of(batch)[0]
    return batch[Energy]


def _designs(chain: Chain, mounting: Mounting, tilts_deg: Floats) -> Columns:
    """The reference design at some tilts.

    Its other variables take their defaults, so a tracker follows the sun.
    """
    spec = chain.spec
    designs = chain.space.empty(np.full(len(tilts_deg), MOUNTINGS.index(mounting)))
    for name, variable in chain.space.variables.items():
        if variable.default is not None and (
            not variable.mountings or mounting.name in variable.mountings
        ):
            designs[name][:] = variable.default
    for name in OPTIONAL:
        designs[name] = np.full(len(tilts_deg), spec.of_reference(name))
    designs["pitch_m"][:] = spec.reference.pitch_ratio * designs["row_width_m"]
    designs["elevation_m"][:] = spec.reference.elevation_m
    designs["tilt_deg"][:] = tilts_deg
    return designs
