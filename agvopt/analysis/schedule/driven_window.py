"""A window of standard tracking as a drive follows it, within its speed, travel and parking."""

import numpy as np

from agvopt.analysis.schedule.drive_limits import RestingDays, drive_of, resting_paths
from agvopt.arrays import Bools, Floats
from agvopt.chain.chain import Chain
from agvopt.chain.products import Light
from agvopt.days import DAY_MIN, DAYS, LEAP_DAY, CalendarSeries, calendar_minute
from agvopt.evaluators.tracking import tracking_of
from agvopt.models.light.stepped import SteppedLight
from agvopt.models.sky import SAMPLE_MIN, Sky, sample_sky

# the light model looks no oftener, so to it such steps are a smooth movement
SMOOTH_STEP_MIN = int(SAMPLE_MIN)
_DECIMALS = 2  # of an angle
_HALVINGS = 12
_TWILIGHT_DEG = 2.0  # under a lower sun, the way to and from the night position changes no figure


def calendar_sky(chain: Chain) -> Sky:
    """The sun every five minutes of all 366 days, by night too.

    It is the sun of the first weather year. Another year's is a little off, which would make
    backtracking cast shade.
    """

    def sampled() -> Sky:
        known = np.unique(chain.site.weather.years[0].start.astype("datetime64[D]"))
        days, firsts = np.unique(calendar_minute(known) // DAY_MIN, return_index=True)
        # A calendar day that the year lacks takes the date before it.
        dates = known[firsts[np.searchsorted(days, np.arange(DAYS), side="right") - 1]]
        hour_of_day = np.arange(24).astype("timedelta64[h]")
        hours = (dates[:, None] + hour_of_day).ravel().astype("datetime64[s]")
        ones = np.ones(len(hours))
        level = sample_sky(chain.site.place, hours, 60.0, ones, ones, ones, ones, circumsolar=False)
        return level.on(chain.spec.site.slope, None)

    return chain.skies[0].remembered("calendar", sampled)


class DrivenWindow:
    """The rotations of one tracker, whose rows and optics are those of `light`."""

    def __init__(self, chain: Chain, light: Light) -> None:
        self._drive = drive_of(chain)
        self._rest = RestingDays.of(self._drive)
        self._limit_deg = float(light.rows.lean_deg[0])
        self._ground_deg = -np.degrees(float(np.ravel(light.rows.fall_rad)[0]))
        self._cropped_days = tracking_of(chain).window_of_day >= 0

        sky = calendar_sky(chain)
        stepped = SteppedLight(light.rows, light.optics, sky)
        unbacktracked = SteppedLight(light.rows, light.optics._replace(backtrack=False), sky)
        self._sun_up = _by_day(sky.up) > 0
        self._by_daylight = _by_day(sky.up) > np.sin(np.radians(_TWILIGHT_DEG))
        self._from_noon_h = np.abs(_by_day(sky.hours_from_noon))
        self._following_deg = _by_day(stepped.rule_rotation_deg(np.full(DAYS, 24.0)))
        self._edge_on_deg = _by_day(stepped.rule_rotation_deg(np.zeros(DAYS)))
        facing_deg = _by_day(unbacktracked.rule_rotation_deg(np.full(DAYS, 24.0)))
        self._backtracks = np.abs(facing_deg - self._following_deg) > 1e-6
        self._has_mismatch = bool(light.optics.blocks)

    def series(self, st_hours: float, step_min: int = SMOOTH_STEP_MIN) -> CalendarSeries:
        """The year's rotations. On days without a crop, the tracker follows the sun all day."""
        wanted_deg, sun_up = self._wanted(st_hours, step_min)
        return CalendarSeries(self._driven(wanted_deg, sun_up, step_min).ravel(), step_min)

    def follows_the_sun_freely(self) -> bool:
        """Whether neither the drive's limits nor parking hinder standard tracking by day."""
        wanted_deg, sun_up = self._wanted(24.0, SMOOTH_STEP_MIN)
        driven_deg = self._driven(wanted_deg, sun_up, SMOOTH_STEP_MIN)
        return bool(np.abs(driven_deg - wanted_deg)[self._by_daylight].max(initial=0.0) < 1e-6)

    def _wanted(self, st_hours: float, step_min: int) -> tuple[Floats, Bools]:
        """The window's mean angle over the sunlit part of each step, and whether there is one.

        Both are [day, step].
        """
        hours = np.where(self._cropped_days, st_hours, 24.0)
        follows = self._from_noon_h <= hours[:, None] / 2
        shape = DAYS, DAY_MIN // step_min, -1
        angles_deg = np.where(follows, self._following_deg, self._edge_on_deg).reshape(shape)
        sun_up = self._sun_up.reshape(shape)
        wanted_deg = (angles_deg * sun_up).sum(axis=2) / np.maximum(sun_up.sum(axis=2), 1)
        if self._has_mismatch:
            # A sliver of shade costs such modules a whole block of cells, so backtracking holds the
            # flattest angle.
            tilt_deg = np.where(sun_up, np.abs(angles_deg - self._ground_deg), np.inf)
            flattest = tilt_deg.argmin(axis=2, keepdims=True)
            flattest_deg = np.take_along_axis(angles_deg, flattest, axis=2)[:, :, 0]
            backtracks = (self._backtracks & follows).reshape(shape).any(axis=2)
            wanted_deg = np.where(backtracks, flattest_deg, wanted_deg)
        wanted_deg = wanted_deg.round(_DECIMALS).clip(-self._limit_deg, self._limit_deg)
        return wanted_deg, np.any(sun_up, axis=2)

    def _driven(self, wanted_deg: Floats, sun_up: Bools, step_min: int) -> Floats:
        """The angles that the drive reaches, as [day, step].

        It turns towards each wanted angle at its top speed, and is at rest when it must be.
        """
        rest = self._rest
        steps = wanted_deg.shape[1]
        per_deg = 10**_DECIMALS
        reach_deg = np.floor(self._drive.max_slew_deg_per_min * step_min * per_deg + 1e-6) / per_deg
        resting_deg = resting_paths(reach_deg, steps, rest.home_deg, rest.first_deg, rest.last_deg)
        resting_deg = resting_deg[rest.file_day]
        pinned = ~sun_up | rest.parked[rest.file_day, None]
        pinned[:, [0, -1]] = True

        # The angles from which every pinned step, before or after, is within reach.
        turned_deg = reach_deg * np.arange(steps)
        highest_deg = _least_within_reach(np.where(pinned, resting_deg, np.inf), turned_deg)
        lowest_deg = -_least_within_reach(np.where(pinned, -resting_deg, np.inf), turned_deg)
        path_deg = wanted_deg.clip(lowest_deg, highest_deg)
        for step in range(1, steps):
            before_deg = path_deg[:, step - 1]
            path_deg[:, step] = path_deg[:, step].clip(
                before_deg - reach_deg, before_deg + reach_deg
            )

        path_deg = _within_travel(path_deg, resting_deg, self._drive.max_travel_deg_per_day)
        return path_deg.round(9).clip(-self._limit_deg, self._limit_deg) + 0.0


def _by_day(samples: Floats) -> Floats:
    """Samples as [day, sample]. 29 February repeats the 28th, as it does in a timetable."""
    by_day = samples.reshape(DAYS, -1).copy()
    by_day[LEAP_DAY] = by_day[LEAP_DAY - 1]
    return by_day


def _least_within_reach(pinned_deg: Floats, turned_deg: Floats) -> Floats:
    """The highest angle from which every pinned step of the day is in reach, as [day, step].

    That is the least, over those steps, of the pinned angle plus what the drive can turn on the
    way.
    """
    from_before = np.minimum.accumulate(pinned_deg - turned_deg, axis=1) + turned_deg
    backwards = (pinned_deg + turned_deg)[:, ::-1]
    from_after = np.minimum.accumulate(backwards, axis=1)[:, ::-1] - turned_deg
    return np.minimum(from_before, from_after)


def _within_travel(path_deg: Floats, resting_deg: Floats, most_deg: float) -> Floats:
    """The path, clipped about the rest position on each day that would travel too far."""
    too_far = np.abs(np.diff(path_deg)).sum(axis=1) > most_deg
    if not too_far.any():
        return path_deg
    rest_deg = resting_deg[too_far]
    free_deg = path_deg[too_far]
    allowed_deg = np.zeros((len(free_deg), 1))
    for halving in range(1, _HALVINGS + 1):
        tried_deg = (allowed_deg + 180 / 2**halving).round(_DECIMALS)
        clipped_deg = free_deg.clip(rest_deg - tried_deg, rest_deg + tried_deg)
        travel_deg = np.abs(np.diff(clipped_deg)).sum(axis=1)
        allowed_deg = np.where(travel_deg[:, None] <= most_deg, tried_deg, allowed_deg)
    path_deg[too_far] = free_deg.clip(rest_deg - allowed_deg, rest_deg + allowed_deg)
    return path_deg
