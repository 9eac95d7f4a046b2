"""The light of endless rows, by whichever model suits their rotation."""

from functools import cached_property

from agvopt.models.energy import Derating
from agvopt.models.light.binned import BinnedLight
from agvopt.models.light.front_losses import with_front_losses
from agvopt.models.light.periods import PeriodLight, Periods
from agvopt.models.light.row_geometry import Optics
from agvopt.models.light.stepped import simulate_steps
from agvopt.models.rotation import Rotation, Timetable
from agvopt.models.rows import Rows


class LightModel:
    """Sun bins where the rotation follows from the sun's angle, and every sample where it is a
    timetable's.
    """

    def __init__(self, derating: Derating, transmittance: float) -> None:
        self.derating = derating
        self.transmittance = transmittance
        self._binned = BinnedLight(derating, transmittance)

    def simulate(
        self, rows: Rows, rotation: Rotation, optics: Optics, periods: Periods
    ) -> PeriodLight:
        if isinstance(rotation, Timetable):
            return simulate_steps(rows, rotation, optics, periods, self.derating)
        if self.derating.monthly_front_losses is None:
            return self._from_bins(rows, rotation, optics, periods)
        return with_front_losses(self._from_bins, rows, rotation, optics, periods, self.derating)

    def _from_bins(
        self, rows: Rows, rotation: Rotation, optics: Optics, periods: Periods
    ) -> PeriodLight:
        return self._binned.simulate(rows, rotation, optics, periods)

    @cached_property
    def without_monthly_losses(self) -> "LightModel":
        return LightModel(
            self.derating._replace(monthly_losses=None, monthly_front_losses=None),
            self.transmittance,
        )

    @cached_property
    def at_rated_temperature(self) -> "LightModel":
        """The same model for clean cells that stay at 25 °C."""
        return LightModel(Derating(0.0), self.transmittance)
