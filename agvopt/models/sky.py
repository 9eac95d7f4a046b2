"""A year of weather, cut into short samples of sun position, beam and diffuse light."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray
from pvlib import irradiance

from agvopt.arrays import Bools, Floats, Ints
from agvopt.days import DAY_MIN, DAYS, calendar_minute
from agvopt.ephemeris import sun_at
from agvopt.models.crops import PAR_UMOL_PER_J
from agvopt.models.terrain import LEVEL, Slope, above_horizon

Answer = TypeVar("Answer")

SAMPLE_MIN = 5.0


@dataclass(frozen=True)
class Place:
    """Where a site is.

    Parameters
    ----------
    latitude_deg, longitude_deg : float
        Positive to the north and to the east.
    altitude_m : float
        Above sea level.
    utc_offset_h : float
        Of the standard time that its weather is in.
    """

    latitude_deg: float
    longitude_deg: float
    altitude_m: float
    utc_offset_h: float


class Stand(NamedTuple):
    """A crop that is tall enough to shade the modules."""

    days: Bools
    height_m: float
    share: float  # of the field, or of the years


@dataclass(frozen=True, eq=False)
class Sky:
    """The samples of some weather that have any light, on one field.

    A sky is equal only to itself, and remembers its answers. So a season is the same object each
    time, and can be the key of its sun bins.

    Attributes
    ----------
    sample_h : float
        The hours that each sample stands for.
    calendar_days : array of bool, shape (calendar day,)
        The days that the samples cover, dark ones too.
    minute : array, shape (sample,)
        The minute of the calendar at the sample's middle.
    east, north, up : array, shape (sample,)
        The unit vector to the sun.
    hours_from_noon : array, shape (sample,)
        Solar time, from -12 to 12.
    beam_w_m2 : array, shape (sample,)
        Normal to the sun, with the circumsolar light.
    diffuse_w_m2 : array, shape (sample,)
        Isotropic, on the horizontal.
    temp_air_c, wind_m_s : array, shape (sample,)
        As the weather has them.
    price_per_kwh : array, shape (sample,), optional
        The market price, never below 0.
    price_is_negative : array, shape (sample,), optional
        1 or 0, where the prices have such hours.
    albedo : array, shape (sample,), optional
        The ground's, where it changes through the year.
    slope : Slope
        The field's.
    stands : tuple of Stand
        The crops that shade the modules.
    canopy_m : float
        The height at which the ground's light is taken.
    crop : int, optional
        The crop whose land it falls on, where each crop has its own tracking curves.
    """

    sample_h: float
    calendar_days: Bools
    minute: Floats
    east: Floats
    north: Floats
    up: Floats
    hours_from_noon: Floats
    beam_w_m2: Floats
    diffuse_w_m2: Floats
    temp_air_c: Floats
    wind_m_s: Floats
    price_per_kwh: Floats | None = None
    price_is_negative: Floats | None = None
    albedo: Floats | None = None
    slope: Slope = LEVEL
    stands: tuple[Stand, ...] = ()
    canopy_m: float = 0.0
    crop: int | None = None

    @cached_property
    def _answers(self) -> dict[object, Any]:
        return {}

    @cached_property
    def day(self) -> Ints:
        return (self.minute // DAY_MIN).astype(np.int64)

    @property
    def channels(self) -> list[Floats]:
        """What energy is weighted by, for each sum of it after the plain one."""
        return [
            weights
            for weights in (self.price_per_kwh, self.price_is_negative)
            if weights is not None
        ]

    @property
    def over_ground(self) -> Floats:
        """The cosine of the sun on the ground; negative where it is behind the slope."""
        east, north, up = self.slope.normal
        return self.east * east + self.north * north + self.up * up if self.slope.pct else self.up

    @property
    def level_beam_w_m2(self) -> Floats:
        """The beam on the open field, as it lies."""
        return self.beam_w_m2 * self.over_ground

    @property
    def ghi_w_m2(self) -> Floats:
        """All light on the open field, as it lies."""
        return self.level_beam_w_m2 + self.diffuse_w_m2

    def remembered(self, key: object, work_out: Callable[[], Answer]) -> Answer:
        """The answer of `work_out`, which is called only the first time for each key."""
        if key not in self._answers:
            self._answers[key] = work_out()
        return cast(Answer, self._answers[key])

    def total_kwh_m2(self, cap_w_m2: float = np.inf) -> float:
        """The open field's light, counting no more than the cap at any instant."""
        if cap_w_m2 not in self._answers:
            self._answers[cap_w_m2] = (
                float(np.minimum(self.ghi_w_m2, cap_w_m2).sum()) * self.sample_h / 1000
            )
        return self._answers[cap_w_m2]

    def daily_light_mol_m2(self) -> float:
        """The open field's mean daily light integral."""
        return self.total_kwh_m2() * 3.6 * PAR_UMOL_PER_J / int(self.calendar_days.sum())

    def during(self, days: Bools) -> "Sky":
        """The samples of some calendar days."""
        key = days.tobytes()
        if key not in self._answers:
            self._answers.setdefault(key, self._part(days[self.day], days))
        return self._answers[key]

    def during_hours(self, hours: Bools, ahead_h: float) -> "Sky":
        """The samples of some hours.

        `hours` is [calendar day, hour], on a clock that is `ahead_h` ahead of the weather's.
        """
        key = hours.tobytes(), ahead_h
        if key not in self._answers:
            hour = np.floor(self.minute / 60 + ahead_h).astype(np.int64) % hours.size
            self._answers.setdefault(key, self._part(hours.ravel()[hour], np.any(hours, axis=1)))
        return self._answers[key]

    def on(self, slope: Slope, horizon_deg: tuple[float, ...] | None) -> "Sky":
        """The same weather on a slope among hills, which both hide the beam."""
        sloped = replace(self, slope=slope)
        seen = sloped.over_ground > 0
        if horizon_deg:
            seen &= above_horizon(self.east, self.north, self.up, horizon_deg)
        return replace(sloped, beam_w_m2=self.beam_w_m2 * seen)

    def at_canopy(self, height_m: float) -> "Sky":
        """The same sky, with the ground's light taken at a height."""
        key = "canopy", height_m
        if height_m != self.canopy_m and key not in self._answers:
            self._answers.setdefault(key, replace(self, canopy_m=height_m))
        return self._answers.get(key, self)

    def diffuse_only(self) -> "Sky":
        """The same sky without its beam."""
        if "diffuse" not in self._answers:
            self._answers.setdefault(
                "diffuse", replace(self, beam_w_m2=np.zeros_like(self.beam_w_m2))
            )
        return self._answers["diffuse"]

    def over_crop(self, crop: int) -> "Sky":
        """The same sky, over the land of one crop."""
        key = "crop", crop
        if key not in self._answers:
            self._answers.setdefault(key, replace(self, crop=crop))
        return self._answers[key]

    def share_standing(self, height_m: float) -> Floats:
        """The share of the field on which crops of this height stand, as [calendar day]."""
        return np.sum(
            [stand.share * stand.days for stand in self.stands if stand.height_m == height_m],
            axis=0,
        )

    def by_stand(self) -> list[tuple["Sky", float, float]]:
        """Its days by the crop that stands on them, each with that crop's height and share.

        Bare land has 0 m.
        """
        if "stands" not in self._answers:
            heights_m = sorted({stand.height_m for stand in self.stands})
            shares = [self.share_standing(height_m) for height_m in heights_m]
            shares.append(np.round(1 - sum(shares, np.zeros(DAYS)), 9))
            parts = []
            for height_m, of_day in zip([*heights_m, 0.0], shares, strict=True):
                for share in np.unique(of_day[self.calendar_days]):
                    if share > 0:
                        parts.append((self.during(of_day == share), height_m, float(share)))
            self._answers["stands"] = parts
        return self._answers["stands"]

    def _part(self, chosen: Bools, days: Bools) -> "Sky":
        subset: dict[str, Any] = {name: getattr(self, name)[chosen] for name in _sampled(self)}
        return replace(self, calendar_days=self.calendar_days & days, **subset)

    def across(self, bearing_deg: float) -> tuple[Floats, Floats, Floats]:
        """The sun as it is projected into the cross-section of rows.

        By night it is put overhead, so that a tracker which faces it lies flat. Behind the slope it
        is mirrored in the ground. Neither has any beam.

        Parameters
        ----------
        bearing_deg : float
            The direction across the rows, clockwise from north.

        Returns
        -------
        cos, sin : array, shape (sample,)
            Of its angle from the ground's normal, positive towards the bearing.
        length : array, shape (sample,)
            Of the projected unit vector.
        """
        bearing = np.radians(bearing_deg)
        fall = self.slope.fall_rad(bearing_deg)
        risen = self.up > 0
        along = self.east * np.sin(bearing) + self.north * np.cos(bearing)
        up = self.over_ground
        if self.slope.pct:
            along = (along - np.sin(fall) * up) / np.cos(fall)
            up = np.maximum(np.abs(up), 1e-9)
        along = np.where(risen, along, -np.sin(fall))
        up = np.where(risen, up, np.cos(fall))
        length = np.sqrt(along**2 + up**2)
        return up / length, along / length, length


def _sampled(sky: Sky) -> list[str]:
    """The names of the fields that have a value for each sample."""
    names = [name for name in sky.__dataclass_fields__ if name != "calendar_days"]
    return [name for name in names if isinstance(getattr(sky, name), np.ndarray)]


def mean_year(skies: tuple[Sky, ...]) -> Sky:
    """The samples of several weather years as one sky, each counting for that much less time."""
    if len(skies) == 1:
        return skies[0]
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(sky, name) for sky in skies]) for name in _sampled(skies[0])
    }
    sample_h = float(np.mean([sky.sample_h for sky in skies])) / len(skies)
    return replace(skies[0], sample_h=sample_h, **joined)


def samples_per_step(step_min: float) -> int:
    return ceil(step_min / SAMPLE_MIN - 1e-9)


def step_of_sample(ghi_w_m2: Floats, step_min: float) -> Ints:
    """The step of the weather that each sample of `sample_sky` lies in."""
    return np.flatnonzero(ghi_w_m2 > 0).repeat(samples_per_step(step_min))


def sample_sky(
    place: Place,
    start: NDArray[np.datetime64],
    step_min: float,
    ghi_w_m2: Floats,
    dhi_w_m2: Floats,
    temp_air_c: Floats,
    wind_m_s: Floats,
    *,
    circumsolar: bool,
) -> Sky:
    """Cut a year of weather into samples of at most five minutes, keeping each step's GHI.

    DNI is constant over a step's sunlit part, and at most the extraterrestrial. The rest of GHI is
    diffuse. Steps with no light give no samples.

    Parameters
    ----------
    place : Place
        The site.
    start : array of datetime64, shape (step,)
        The start of each step, in the site's standard time.
    step_min : float
        The length of a step.
    ghi_w_m2, dhi_w_m2 : array, shape (step,)
        Mean global and diffuse horizontal irradiance.
    temp_air_c, wind_m_s : array, shape (step,)
        Air temperature and wind speed.
    circumsolar : bool
        Whether the circumsolar part of the diffuse light joins the beam, by pvlib's
        `perez_driesse`.
    """
    calendar_days = np.zeros(DAYS, dtype=bool)
    middle = start + np.timedelta64(round(step_min * 30), "s")
    calendar_days[(calendar_minute(middle) // DAY_MIN).astype(np.int64)] = True

    lit = np.flatnonzero(ghi_w_m2 > 0)
    cuts = samples_per_step(step_min)
    offsets_min = (np.arange(cuts) + 0.5) * step_min / cuts
    offsets_ms = np.round(offsets_min * 60_000).astype("timedelta64[ms]")
    local = (start[lit, None].astype("datetime64[ms]") + offsets_ms).ravel()
    utc = local - np.timedelta64(round(place.utc_offset_h * 3600), "s")
    sun = sun_at(utc, place.latitude_deg, place.longitude_deg, place.altitude_m)

    up = np.maximum(sun.up, 0.0)
    mean_up = up.reshape(-1, cuts).mean(axis=1)
    top = sun.extraterrestrial_w_m2[::cuts]
    dni = np.minimum((ghi_w_m2[lit] - dhi_w_m2[lit]) / np.maximum(mean_up, 1e-12), top)
    diffuse = np.repeat(np.maximum(ghi_w_m2[lit] - dni * mean_up, 0.0), cuts)
    beam = np.where(up > 0, np.repeat(dni, cuts), 0.0)
    if circumsolar:
        halo = _circumsolar_normal_w_m2(beam, diffuse, up, sun.extraterrestrial_w_m2)
        beam = beam + halo
        diffuse = diffuse - halo * up

    return Sky(
        sample_h=step_min / cuts / 60,
        calendar_days=calendar_days,
        minute=calendar_minute(local),
        east=sun.east,
        north=sun.north,
        up=up,
        hours_from_noon=sun.hours_from_noon,
        beam_w_m2=beam,
        diffuse_w_m2=diffuse,
        temp_air_c=np.repeat(temp_air_c[lit], cuts),
        wind_m_s=np.repeat(wind_m_s[lit], cuts),
    )


def _circumsolar_normal_w_m2(
    dni: Floats, dhi: Floats, up: Floats, extraterrestrial: Floats
) -> Floats:
    halo = np.zeros_like(dni)
    day = (up > 0) & (dhi > 0)
    zenith_deg = np.degrees(np.arccos(up[day]))
    parts = irradiance.perez_driesse(
        0.0,
        180.0,
        dhi[day],
        dni[day],
        extraterrestrial[day],
        zenith_deg,
        180.0,
        return_components=True,
    )
    level = np.clip(parts["poa_circumsolar"], 0.0, dhi[day])
    halo[day] = np.minimum(level / up[day], np.maximum(extraterrestrial[day] - dni[day], 0.0))
    return halo
