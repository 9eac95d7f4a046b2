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
    """The light on and under endless rows.

    It uses sun bins where the rotation follows from the sun's angle, and every sample where it is a
    timetable's. View factors are by Hottel's crossed strings, reflection by Martin and Ruiz 2001,
    and the cells' temperature by Faiman 2008. docs/models.md has the equations.

    Parameters
    ----------
    derating : Derating
        The cells' response to temperature, and the monthly losses.
    transmittance : float
        The share of the light that passes through a row, from 0 to 1.
    """

    def __init__(self, derating: Derating, transmittance: float) -> None:
        self.derating = derating
        self.transmittance = transmittance
        self._binned = BinnedLight(derating, transmittance)

    def simulate(
        self, rows: Rows, rotation: Rotation, optics: Optics, periods: Periods
    ) -> PeriodLight:
        """The light and the energy of some designs in some periods of weather.

        Parameters
        ----------
        rows : Rows
            The designs' geometry.
        rotation : Rotation
            How they move.
        optics : Optics
            What all of them share.
        periods : Periods
            The weather, by the kind of light that is wanted.

        Returns
        -------
        PeriodLight
            Sums for each design and period.
        """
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
        """The same model without the monthly losses."""
        return LightModel(
            self.derating._replace(monthly_losses=None, monthly_front_losses=None),
            self.transmittance,
        )

    @cached_property
    def at_rated_temperature(self) -> "LightModel":
        """The same model for clean cells that stay at 25 °C."""
        return LightModel(Derating(0.0), self.transmittance)
