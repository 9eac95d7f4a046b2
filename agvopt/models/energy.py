"""From light on the faces to power: reflection (Martin–Ruiz) and cell temperature (Faiman)."""

from typing import NamedTuple

import numpy as np

from agvopt.arrays import Floats, Ints
from agvopt.days import MONTH_OF_DAY
from agvopt.models.sky import Sky

ANGULAR_LOSS = 0.16
FAIMAN_STILL_W_M2_C = 25.0
FAIMAN_WIND_W_S_M3_C = 6.84
RATED_CELL_C = 25.0


def unreflected_share(cos_incidence: Floats) -> Floats:
    """The share of the beam that enters the glass, by Martin and Ruiz 2001 with a_r = 0.16.

    Parameters
    ----------
    cos_incidence : array
        The cosine of the angle between the sun and the face's normal, from 0 to 1.
    """
    return (1 - np.exp(cos_incidence * (-1 / ANGULAR_LOSS))) * (1 / (1 - np.exp(-1 / ANGULAR_LOSS)))


class Derating(NamedTuple):
    """What scales a sample's power, whatever the design: the cells' heat, and dirt and snow.

    Parameters
    ----------
    coefficient_per_c : float
        The change of power for each °C of the cells above 25 °C, as a fraction. It is negative.
    wind_factor : float
        The wind at the modules over the weather's.
    monthly_losses : tuple of 12 floats, optional
        The share of both faces' power that is lost in each month, from January.
    monthly_front_losses : tuple of 12 floats, optional
        The same for the front alone. `derating_terms` leaves these out.
    """

    coefficient_per_c: float
    wind_factor: float = 1.0
    monthly_losses: tuple[float, ...] | None = None
    monthly_front_losses: tuple[float, ...] | None = None

    def front_kept(self, day: Ints) -> Floats | float:
        """The share of the front's power that its own losses leave on some calendar days."""
        if self.monthly_front_losses is None:
            return 1.0
        return 1 - np.array(self.monthly_front_losses)[MONTH_OF_DAY[day]]

    def on_both_faces(self) -> "Derating":
        """The derating with the front's losses taken from the rear too.

        It is an estimate, for a model that cannot tell the faces apart.
        """
        if self.monthly_front_losses is None:
            return self
        both_kept = 1 - np.array(self.monthly_losses or 0.0)
        kept = both_kept * (1 - np.array(self.monthly_front_losses))
        return self._replace(monthly_losses=tuple((1 - kept).tolist()), monthly_front_losses=None)


def derating_terms(sky: Sky, derating: Derating) -> tuple[Floats, Floats]:
    """The terms a and b of the factor a + b · G on the power, by Faiman 2008.

    Here G is the irradiance on both faces in W/m². The factor is linear in it, so sums over sun
    bins stay exact.

    Parameters
    ----------
    sky : Sky
        The air temperature and the wind.
    derating : Derating
        The temperature coefficient and the monthly losses.

    Returns
    -------
    warm : array, shape (sample,)
        a: the factor for cells at the air's temperature.
    heating : array, shape (sample,)
        b, in m²/W.
    """
    per_c = derating.coefficient_per_c
    cooling_w_m2_c = _cooling_w_m2_c(derating.wind_factor * sky.wind_m_s)
    warm = 1 + per_c * (sky.temp_air_c - RATED_CELL_C)
    heating = per_c / cooling_w_m2_c
    if derating.monthly_losses is None:
        return warm, heating
    kept = 1 - np.array(derating.monthly_losses)[MONTH_OF_DAY[sky.day]]
    return warm * kept, heating * kept


def wind_share(sky: Sky, derating: Derating) -> float:
    """The wind's share of the cells' cooling.

    In r times the wind, the light warms them 1 + (r − 1) · share times less.

    The power lost to that warmth goes with the square of the light, so the samples are weighted by
    it.
    """

    def weighted_mean() -> float:
        cooling_w_m2_c = _cooling_w_m2_c(derating.wind_factor * sky.wind_m_s)
        lost = sky.ghi_w_m2**2 / cooling_w_m2_c
        # Not a dot product, whose last digit depends on how many threads BLAS has.
        return float(
            np.sum(lost * (1 - FAIMAN_STILL_W_M2_C / cooling_w_m2_c)) / max(lost.sum(), 1e-300)
        )

    return sky.remembered(("wind share", derating.wind_factor), weighted_mean)


def _cooling_w_m2_c(wind_m_s: Floats) -> Floats:
    return FAIMAN_STILL_W_M2_C + FAIMAN_WIND_W_S_M3_C * wind_m_s
