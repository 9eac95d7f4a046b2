"""Which instant a stamp names: by the format's convention and the site's keys, checked against the
sun.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from agvopt.errors import InputError
from agvopt.inputs.series import SiteKeys
from agvopt.inputs.time.datetimes import HOUR_S, zone_label
from agvopt.inputs.time.zones import zones_around
from agvopt.inputs.weather import sun_fit
from agvopt.inputs.weather.place import WIDEST_ZONE_H, Location
from agvopt.inputs.weather.readings import Origin, Series
from agvopt.inputs.weather.sun_path import SunPath

STEP_SHARE = {"start": 0.5, "middle": 0.0, "end": -0.5}
_DOUBT_MIN = 15  # clouds and horizons move the day's centre by up to this
_WRONG_MIN = 42
_SLIGHT_NIGHT_SHARE = 0.0002
_GROSS_NIGHT_SHARE = 0.015
_KM_PER_ODDNESS = 250


@dataclass(frozen=True)
class Clock:
    zone_h: float  # of the stamps
    sun_offset_min: float  # from a stamp to the middle of its step
    basis: str
    is_local: bool  # the stamps are in the site's standard time
    warnings: tuple[str, ...] = ()
    is_solar: bool = False  # they are in true solar time, which swings around zone_h

    @property
    def zone(self) -> str:
        return "true solar time" if self.is_solar else zone_label(self.zone_h)

    @property
    def to_utc_min(self) -> float:
        return self.sun_offset_min - self.zone_h * 60

    def warn(self, warning: str) -> "Clock":
        return replace(self, warnings=(*self.warnings, warning))

    def describe(self, step_min: float) -> str:
        named = [
            f"the {word} of its step"
            for word, part in STEP_SHARE.items()
            if part * step_min == self.sun_offset_min
        ]
        instant = named[0] if named else f"an instant {self.sun_offset_min:+.0f} minutes from it"
        return f"each stamp is in {self.zone} and names {instant}"


@dataclass(frozen=True)
class _Evidence:
    """The sun as if the stamps were instants in UTC, and the offsets from there that the light
    suggests.
    """

    path: SunPath
    light: NDArray[np.float64]
    step_min: float
    curve_min: float
    closure_min: float | None

    def night_share(self, to_utc_min: float) -> float:
        return sun_fit.night_share(self.light, self.path.later(to_utc_min), self.step_min)

    def error_min(self, clock: Clock) -> float:
        return _wrapped(self.curve_min - clock.to_utc_min)

    def rules_out(self, clock: Clock) -> bool:
        """Light in only a part of the day is lopsided on any clock.

        Whole days that are, or lit nights, are proof.
        """
        if abs(self.error_min(clock)) <= _WRONG_MIN:
            return False
        has_whole_days = (
            np.mean(self.light[self.path.later(self.curve_min).height() > 0.1] > 0) > 0.9
        )
        return bool(has_whole_days) or self.night_share(clock.to_utc_min) > _SLIGHT_NIGHT_SHARE

    def best_min(self) -> tuple[float, bool]:
        """The likeliest offset, and whether it is sharp.

        DNI that was derived on a wrong clock closes on that clock.
        """
        if self.closure_min is None:
            return self.curve_min, False
        apart_min = abs(_wrapped(self.closure_min - self.curve_min))
        fits_night = self.night_share(self.closure_min) <= _SLIGHT_NIGHT_SHARE
        if apart_min <= _DOUBT_MIN or (apart_min > _WRONG_MIN and fits_night):
            return self.closure_min, True
        return self.curve_min, False


def find_clock(
    name: str,
    origin: Origin,
    site: SiteKeys,
    place: Location,
    series: Series,
    path: SunPath,
    step_s: int,
    layout: str,
) -> Clock:
    """The path is the sun's at the stamps, read as UTC.

    The layout is the stamp that the rows' times suggest.
    """
    light = sun_fit.brightness(series, path)
    curve_min = sun_fit.curve_offset_min(light, path)
    seen = _Evidence(
        path, light, step_s / 60, curve_min, sun_fit.closure_offset_min(series, path, curve_min)
    )

    def in_zone(zone_h: float, is_local: bool) -> Clock:
        return _in_zone(seen, origin, site, zone_h, is_local, layout)

    if origin.clock_offset_h is not None:
        clock = in_zone(origin.clock_offset_h, False)
        other = in_zone(place.utc_offset_h, True)
        clock = replace(clock, is_solar=origin.is_solar_time)
    elif place.is_zone_stated:
        clock = in_zone(place.utc_offset_h, True)
        other = in_zone(0.0, False)
    else:
        clock = other = _guess_zone(name, seen, origin, site, place, layout)

    if seen.rules_out(clock):
        if (
            place.is_zone_stated
            and abs(seen.error_min(other)) <= _DOUBT_MIN
            and _has_no_convention(origin)
        ):
            clock = other.warn(
                f"The light does not fit stamps in {clock.zone}, but fits {other.zone}, so they "
                "are read as that. If this is not their time zone, check the longitude and its "
                "sign."
            )
        elif abs(seen.error_min(clock)) < 100 and _has_overrides(origin, site):
            clock = clock.warn(
                f"{_mismatch(seen, clock, place)} The site's keys are followed as they stand."
            )
        else:
            raise InputError(f"{name}: {_mismatch(seen, clock, place)}")
    elif abs(seen.error_min(clock)) > _DOUBT_MIN:
        clock = clock.warn(
            f"The daylight is centred {_early_or_late(seen.error_min(clock))} solar noon, if "
            f"{clock.describe(seen.step_min)}. Vertical rows are sensitive to this: if the "
            "stamps mean something else, set site.stamp or site.utc_offset_h."
        )
    _check_hemisphere(name, seen, clock, place)
    return clock


def _has_no_convention(origin: Origin) -> bool:
    return origin.stamp is None and not origin.is_solar_time


def _has_overrides(origin: Origin, site: SiteKeys) -> bool:
    is_moved = None not in (origin.longitude_deg, site.longitude_deg)
    return is_moved or site.stamp is not None or site.utc_offset_h is not None


def _in_zone(
    seen: _Evidence, origin: Origin, site: SiteKeys, zone_h: float, is_local: bool, layout: str
) -> Clock:
    if site.stamp is not None:
        if site.stamp not in STEP_SHARE:
            raise InputError(
                f"site.stamp cannot be '{site.stamp}'. Use one of: {', '.join(STEP_SHARE)}."
            )
        return Clock(zone_h, STEP_SHARE[site.stamp] * seen.step_min, "site.stamp", is_local)
    best_min, is_sharp = seen.best_min()
    wanted_min = _wrapped(best_min + zone_h * 60)
    found = Clock(
        zone_h, _nearest_stamp_min(wanted_min, is_sharp, seen.step_min, layout), "the sun", is_local
    )
    stated_min = (
        origin.sun_offset_min if origin.stamp is None else STEP_SHARE[origin.stamp] * seen.step_min
    )
    if stated_min is None:
        return found
    stated = Clock(zone_h, stated_min, "the file's convention", is_local)
    # Both tests must agree against a convention before it gives way.
    is_refuted = (
        is_sharp and min(abs(seen.error_min(stated)), abs(wanted_min - stated_min)) > _DOUBT_MIN
    )
    if is_refuted and abs(wanted_min - found.sun_offset_min) <= 5:
        return found.warn(
            f"By the file's convention {stated.describe(seen.step_min)}, but the light shows that "
            f"{found.describe(seen.step_min)}. The light is followed; site.stamp overrides this."
        )
    return stated


def _nearest_stamp_min(wanted_min: float, is_sharp: bool, step_min: float, layout: str) -> float:
    if not is_sharp and step_min < 30:  # the day's curve cannot tell such small offsets apart
        return STEP_SHARE[layout] * step_min
    nearest = min(
        (share * step_min for share in STEP_SHARE.values()),
        key=lambda offset: abs(offset - wanted_min),
    )
    is_between = is_sharp and abs(nearest - wanted_min) > 5 and abs(wanted_min) < step_min / 2
    return round(wanted_min) if is_between else nearest  # a satellite scans at its own minute


def _guess_zone(
    name: str, seen: _Evidence, origin: Origin, site: SiteKeys, place: Location, layout: str
) -> Clock:
    """Stamps without a zone are local or UTC.

    Zones that put the sun at the same instant give the same results.
    """
    best_min, _ = seen.best_min()
    around = zones_around(place.latitude_deg, place.longitude_deg)
    # A logger may keep any whole hour, but a half-hour zone is tried only where there is one.
    whole = {place.utc_offset_h + hours for hours in range(-WIDEST_ZONE_H, WIDEST_ZONE_H + 1)}
    near = sorted(
        h for h in whole | around.keys() if -12 <= h <= 14 and (h or not place.utc_offset_h)
    )
    clocks = [_in_zone(seen, origin, site, zone_h, True, layout) for zone_h in near]
    clocks.append(_in_zone(seen, origin, site, 0.0, False, layout))

    def unlikeliness(clock: Clock) -> float:
        remoteness = min(around.get(clock.zone_h, np.inf) / _KM_PER_ODDNESS, 3)
        oddness = abs(clock.zone_h - place.utc_offset_h) + remoteness if clock.is_local else 1.5
        oddness += 0.5 * (clock.sun_offset_min != STEP_SHARE[layout] * seen.step_min)
        return abs(_wrapped(best_min - clock.to_utc_min)) + oddness + 60 * len(clock.warnings)

    clock = min(clocks, key=unlikeliness)
    if seen.rules_out(clock):
        raise InputError(
            f"{name}: "
            f"{_mismatch(seen, replace(clock, zone_h=place.utc_offset_h, is_local=True), place)}"
        )
    return clock.warn(
        f"The stamps name no time zone. By the sun at longitude {place.longitude_deg:g}°, "
        f"{clock.describe(seen.step_min)}. Set site.utc_offset_h and site.stamp if you know them."
    )


def _mismatch(seen: _Evidence, clock: Clock, place: Location) -> str:
    error_min = seen.error_min(clock)
    cause = (
        f"The daylight is centred {_early_or_late(error_min)} solar noon, which puts light at "
        f"night, if {clock.describe(seen.step_min)} at longitude {place.longitude_deg:g}°."
    )
    zone = _zone_advice(seen, clock, place)
    # The sun crosses a degree in four minutes, and a wrong sign doubles the longitude.
    if (
        abs(place.longitude_deg) > 4
        and abs(_wrapped(error_min + 8 * place.longitude_deg)) < _DOUBT_MIN + seen.step_min
    ):
        return (
            f"{cause} The longitude's sign looks wrong (east is positive): "
            f"set site.longitude_deg = {-place.longitude_deg:g}. {zone}"
        )
    return f"{cause} The time zone or the longitude is wrong. {zone}"


def _zone_advice(seen: _Evidence, clock: Clock, place: Location) -> str:
    """The zone that would fit, among UTC and those in use around the place."""
    around = {0.0: _KM_PER_ODDNESS} | zones_around(place.latitude_deg, place.longitude_deg)
    stamps = {"": clock.sun_offset_min} | {
        word: share * seen.step_min for word, share in STEP_SHARE.items()
    }
    fits = [
        (error_min + away_km / _KM_PER_ODDNESS + 5 * bool(word), zone_h, word)
        for zone_h, away_km in around.items()
        for word, offset_min in stamps.items()
        if (
            error_min := abs(
                seen.error_min(replace(clock, zone_h=zone_h, sun_offset_min=offset_min))
            )
        )
        < 2 * _DOUBT_MIN
    ]
    if not fits:
        return (
            "Neither UTC nor a time zone around that place fits the light: check the place, and "
            "the logger's clock."
        )
    _, zone_h, word = min(fits)
    if zone_h == clock.zone_h and word:
        return f'If the stamps name the {word} of their steps, set site.stamp = "{word}".'
    mend = (
        f"set site.utc_offset_h = {zone_h:g}"
        if clock.is_local
        else f"mark them as {zone_label(zone_h)}"
    )
    stamp = (
        f', and set site.stamp = "{word}"'
        if word
        else "; site.stamp says which instant of a step they name"
    )
    return f"If the stamps' time zone is {zone_label(zone_h)}, {mend}{stamp}."


def _check_hemisphere(name: str, seen: _Evidence, clock: Clock, place: Location) -> None:
    share = seen.night_share(clock.to_utc_min)
    if share <= 10 * _SLIGHT_NIGHT_SHARE:
        return
    mirrored = seen.path.in_other_hemisphere().later(clock.to_utc_min)
    if sun_fit.night_share(seen.light, mirrored, seen.step_min) < share / 10:
        raise InputError(
            f"{name}: the days are long in winter and short in summer, so {share:.1%} of the "
            "light falls at night. The latitude's sign looks wrong (north is positive): set "
            f"site.latitude_deg = {-place.latitude_deg:g}."
        )
    if share > _GROSS_NIGHT_SHARE:
        raise InputError(
            f"{name}: {share:.1%} of the light falls at night at {place.latitude_deg:g}°, "
            f"{place.longitude_deg:g}°. Check the latitude, the longitude and the time zone, and "
            "that the column is sunlight on the horizontal."
        )


def stamp_by_layout(clock_s: NDArray[np.int64], step_s: int) -> str:
    """Rows at 00:00 start their steps, unless the first is a step later and the last at
    midnight.
    """
    if clock_s[0] % step_s == step_s // 2:
        return "middle"
    return "end" if clock_s.min() % (24 * HOUR_S) == step_s else "start"


def _early_or_late(error_min: float) -> str:
    amount = (
        f"{abs(error_min):.0f} minutes"
        if abs(error_min) < 120
        else f"{abs(error_min) / 60:.1f} hours"
    )
    return f"{amount} {'before' if error_min > 0 else 'after'}"


def _wrapped(minutes: float) -> float:
    return (minutes + 720) % 1440 - 720
