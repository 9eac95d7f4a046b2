"""Which instant a stamp names: by the format and the site's keys, checked against the sun."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from agvopt.errors import InputError
from agvopt.inputs.series import SiteKeys
from agvopt.inputs.time.datetimes import HOUR_S, zone_label
from agvopt.inputs.time.zones import zones_around
from agvopt.inputs.weather import sun_fit
from agvopt.inputs.weather.place import WIDEST_ZONE_H, Location
from agvopt.inputs.weather.readings import Metadata, Series
from agvopt.inputs.weather.sun_path import SunPath
from agvopt.notices import Notice

STEP_SHARE = {"start": 0.5, "middle": 0.0, "end": -0.5}  # of a step, from a stamp to its middle
_DOUBT_MIN = 15  # clouds and horizons move the day's centre by up to this
_WRONG_MIN = 42
_SLIGHT_NIGHT_SHARE = 0.0002
_GROSS_NIGHT_SHARE = 0.015
_KM_PER_ODDNESS = 250


@dataclass(frozen=True)
class Clock:
    """How a file's stamps are read."""

    zone_h: float  # of the stamps
    sun_offset_min: float  # from a stamp to the middle of its step
    basis: str  # what settled the offset, in words
    is_local: bool  # the stamps are in the site's standard time
    warnings: tuple[Notice, ...] = ()
    is_solar: bool = False  # they are in true solar time, which swings around zone_h

    @property
    def zone(self) -> str:
        return "true solar time" if self.is_solar else zone_label(self.zone_h)

    @property
    def to_utc_min(self) -> float:
        return self.sun_offset_min - self.zone_h * 60

    def warn(self, warning: Notice) -> "Clock":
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
    """The sun as if the stamps were in UTC, and the offsets from there that the light suggests."""

    sun_path: SunPath
    light: NDArray[np.float64]
    step_min: float
    curve_min: float  # see sun_fit.curve_offset_min
    closure_min: float | None  # see sun_fit.closure_offset_min

    def night_share(self, to_utc_min: float) -> float:
        return sun_fit.night_share(self.light, self.sun_path.later(to_utc_min), self.step_min)

    def error_min(self, clock: Clock) -> float:
        return _wrapped(self.curve_min - clock.to_utc_min)

    def rules_out(self, clock: Clock) -> bool:
        """Whether the light proves a clock wrong.

        Light in only a part of the day is lopsided on any clock. Whole days that are lopsided, or
        lit nights, are proof.
        """
        if abs(self.error_min(clock)) <= _WRONG_MIN:
            return False
        has_whole_days = (
            np.mean(self.light[self.sun_path.later(self.curve_min).cos_zenith() > 0.1] > 0) > 0.9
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
    metadata: Metadata,
    site: SiteKeys,
    location: Location,
    series: Series,
    sun_path: SunPath,
    step_s: int,
    layout: str,
) -> Clock:
    """The clock that fits the file's metadata, the site's keys and the light.

    `sun_path` is that at the stamps, read as UTC. `layout` is the instant of a step, such as
    "start", that the rows' times suggest.
    """
    light = sun_fit.brightness(series, sun_path)
    curve_min = sun_fit.curve_offset_min(light, sun_path)
    evidence = _Evidence(
        sun_path,
        light,
        step_s / 60,
        curve_min,
        sun_fit.closure_offset_min(series, sun_path, curve_min),
    )

    def in_zone(zone_h: float, is_local: bool) -> Clock:
        return _in_zone(evidence, metadata, site, zone_h, is_local, layout)

    if metadata.clock_offset_h is not None:
        clock = in_zone(metadata.clock_offset_h, False)
        other = in_zone(location.utc_offset_h, True)
        clock = replace(clock, is_solar=metadata.is_solar_time)
    elif location.is_zone_stated:
        clock = in_zone(location.utc_offset_h, True)
        other = in_zone(0.0, False)
    else:
        clock = _guess_zone(name, evidence, metadata, site, location, layout)
        other = clock

    if evidence.rules_out(clock):
        if (
            location.is_zone_stated
            and abs(evidence.error_min(other)) <= _DOUBT_MIN
            and _has_no_convention(metadata)
        ):
            clock = other.warn(
                Notice(
                    "time-zone-assumed",
                    "The light does not fit stamps in {stated}, but fits {zone}, so they "
                    "are read as that.",
                    "If this is not their time zone, check the longitude and its sign.",
                    stated=clock.zone,
                    zone=other.zone,
                )
            )
        elif abs(evidence.error_min(clock)) < 100 and _has_overrides(metadata, site):
            mismatch = _mismatch(evidence, clock, location)
            clock = clock.warn(mismatch.with_fix("The site's keys are followed as they stand."))
        else:
            raise InputError(_mismatch(evidence, clock, location).at(source=name))
    elif abs(evidence.error_min(clock)) > _DOUBT_MIN:
        clock = clock.warn(
            Notice(
                "daylight-off-centre",
                "The daylight is centred {shift} solar noon, if {reading}.",
                "Vertical rows are sensitive to this: if the stamps mean something else, set "
                "site.stamp or site.utc_offset_h.",
                shift=_early_or_late(evidence.error_min(clock)),
                error_min=evidence.error_min(clock),
                reading=clock.describe(evidence.step_min),
            )
        )
    _check_hemisphere(name, evidence, clock, location)
    return clock


def _has_no_convention(metadata: Metadata) -> bool:
    return metadata.stamp is None and not metadata.is_solar_time


def _has_overrides(metadata: Metadata, site: SiteKeys) -> bool:
    is_moved = None not in (metadata.longitude_deg, site.longitude_deg)
    return is_moved or site.stamp is not None or site.utc_offset_h is not None


def _in_zone(
    evidence: _Evidence,
    metadata: Metadata,
    site: SiteKeys,
    zone_h: float,
    is_local: bool,
    layout: str,
) -> Clock:
    """The clock in one zone, by site.stamp, else by the file's convention, else by the sun."""
    if site.stamp is not None:
        if site.stamp not in STEP_SHARE:
            raise InputError(
                "not-a-choice",
                "it cannot be '{value}'.",
                "Use one of: {choices}.",
                key="site.stamp",
                value=site.stamp,
                choices=", ".join(STEP_SHARE),
            )
        return Clock(zone_h, STEP_SHARE[site.stamp] * evidence.step_min, "site.stamp", is_local)
    best_min, is_sharp = evidence.best_min()
    wanted_min = _wrapped(best_min + zone_h * 60)
    found = Clock(
        zone_h,
        _nearest_stamp_min(wanted_min, is_sharp, evidence.step_min, layout),
        "the sun",
        is_local,
    )
    stated_min = (
        metadata.sun_offset_min
        if metadata.stamp is None
        else STEP_SHARE[metadata.stamp] * evidence.step_min
    )
    if stated_min is None:
        return found
    stated = Clock(zone_h, stated_min, "the file's convention", is_local)
    # Both tests must agree against a convention before it gives way.
    is_refuted = (
        is_sharp and min(abs(evidence.error_min(stated)), abs(wanted_min - stated_min)) > _DOUBT_MIN
    )
    if is_refuted and abs(wanted_min - found.sun_offset_min) <= 5:
        return found.warn(
            Notice(
                "convention-overruled",
                "By the file's convention {stated}, but the light shows that {found}.",
                "The light is followed; site.stamp overrides this.",
                stated=stated.describe(evidence.step_min),
                found=found.describe(evidence.step_min),
            )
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
    name: str,
    evidence: _Evidence,
    metadata: Metadata,
    site: SiteKeys,
    location: Location,
    layout: str,
) -> Clock:
    """Stamps without a zone are local or UTC.

    Zones that put the sun at the same instant give the same results.
    """
    best_min, _ = evidence.best_min()
    around = zones_around(location.latitude_deg, location.longitude_deg)
    # A logger may keep any whole hour, but a half-hour zone is tried only where there is one.
    whole = {location.utc_offset_h + hours for hours in range(-WIDEST_ZONE_H, WIDEST_ZONE_H + 1)}
    near = sorted(
        zone_h
        for zone_h in whole | around.keys()
        if -12 <= zone_h <= 14 and (zone_h or not location.utc_offset_h)
    )
    clocks = [_in_zone(evidence, metadata, site, zone_h, True, layout) for zone_h in near]
    clocks.append(_in_zone(evidence, metadata, site, 0.0, False, layout))

    def unlikeliness(clock: Clock) -> float:
        remoteness = min(around.get(clock.zone_h, np.inf) / _KM_PER_ODDNESS, 3)
        oddness = abs(clock.zone_h - location.utc_offset_h) + remoteness if clock.is_local else 1.5
        if clock.sun_offset_min != STEP_SHARE[layout] * evidence.step_min:
            oddness += 0.5
        return abs(_wrapped(best_min - clock.to_utc_min)) + oddness + 60 * len(clock.warnings)

    clock = min(clocks, key=unlikeliness)
    if evidence.rules_out(clock):
        local = replace(clock, zone_h=location.utc_offset_h, is_local=True)
        raise InputError(_mismatch(evidence, local, location).at(source=name))
    return clock.warn(
        Notice(
            "time-zone-assumed",
            "The stamps name no time zone. By the sun at longitude {longitude_deg:g}°, {reading}.",
            "Set site.utc_offset_h and site.stamp if you know them.",
            longitude_deg=location.longitude_deg,
            reading=clock.describe(evidence.step_min),
        )
    )


def _mismatch(evidence: _Evidence, clock: Clock, location: Location) -> Notice:
    """The notice that the light does not fit a clock, with the likeliest fix."""
    error_min = evidence.error_min(clock)
    notice = Notice(
        "light-at-night",
        "The daylight is centred {shift} solar noon, which puts light at night, if "
        "{reading} at longitude {longitude_deg:g}°.",
        shift=_early_or_late(error_min),
        error_min=error_min,
        reading=clock.describe(evidence.step_min),
        longitude_deg=location.longitude_deg,
    )
    # The sun crosses a degree in four minutes, and a wrong sign doubles the longitude.
    mirrored_error_min = abs(_wrapped(error_min + 8 * location.longitude_deg))
    if abs(location.longitude_deg) > 4 and mirrored_error_min < _DOUBT_MIN + evidence.step_min:
        notice = notice.with_fix(
            "The longitude's sign looks wrong (east is positive): set site.longitude_deg = "
            "{mirrored_deg:g}.",
            mirrored_deg=-location.longitude_deg,
        )
    else:
        notice = notice.with_fix("The time zone or the longitude is wrong.")
    return _with_zone_advice(notice, evidence, clock, location)


def _with_zone_advice(
    notice: Notice, evidence: _Evidence, clock: Clock, location: Location
) -> Notice:
    """The notice with the zone that would fit, among UTC and those in use around the site."""
    around = {0.0: _KM_PER_ODDNESS} | zones_around(location.latitude_deg, location.longitude_deg)
    offsets_min = {"": clock.sun_offset_min}
    offsets_min |= {stamp: share * evidence.step_min for stamp, share in STEP_SHARE.items()}
    fits = []
    for zone_h, away_km in around.items():
        for stamp, offset_min in offsets_min.items():
            trial = replace(clock, zone_h=zone_h, sun_offset_min=offset_min)
            error_min = abs(evidence.error_min(trial))
            if error_min < 2 * _DOUBT_MIN:
                unlikeliness = error_min + away_km / _KM_PER_ODDNESS + (5 if stamp else 0)
                fits.append((unlikeliness, zone_h, stamp))
    if not fits:
        return notice.with_fix(
            "Neither UTC nor a time zone around that place fits the light: check the place, and "
            "the logger's clock."
        )
    _, zone_h, stamp = min(fits)
    if zone_h == clock.zone_h and stamp:
        fix = 'If the stamps name the {stamp} of their steps, set site.stamp = "{stamp}".'
        return notice.with_fix(fix, stamp=stamp)
    fix = "If the stamps' time zone is {zone}, "
    fix += "set site.utc_offset_h = {zone_h:g}" if clock.is_local else "mark them as {zone}"
    if stamp:
        fix += ', and set site.stamp = "{stamp}".'
    else:
        fix += "; site.stamp says which instant of a step they name."
    return notice.with_fix(fix, zone=zone_label(zone_h), zone_h=zone_h, stamp=stamp)


def _check_hemisphere(name: str, evidence: _Evidence, clock: Clock, location: Location) -> None:
    """Refuse light at night that no clock explains, as from a latitude of the wrong sign."""
    share = evidence.night_share(clock.to_utc_min)
    if share <= 10 * _SLIGHT_NIGHT_SHARE:
        return
    mirrored = evidence.sun_path.in_other_hemisphere().later(clock.to_utc_min)
    if sun_fit.night_share(evidence.light, mirrored, evidence.step_min) < share / 10:
        raise InputError(
            "wrong-hemisphere",
            "the days are long in winter and short in summer, so {share:.1%} of the light "
            "falls at night.",
            "The latitude's sign looks wrong (north is positive): set site.latitude_deg = "
            "{mirrored_deg:g}.",
            source=name,
            share=share,
            mirrored_deg=-location.latitude_deg,
        )
    if share > _GROSS_NIGHT_SHARE:
        raise InputError(
            "light-at-night",
            "{share:.1%} of the light falls at night at {latitude_deg:g}°, {longitude_deg:g}°.",
            "Check the latitude, the longitude and the time zone, and that the column is "
            "sunlight on the horizontal.",
            source=name,
            share=share,
            latitude_deg=location.latitude_deg,
            longitude_deg=location.longitude_deg,
        )


def stamp_by_layout(clock_s: NDArray[np.int64], step_s: int) -> str:
    """The instant of its step that a stamp names, by the rows' times alone.

    Rows at 00:00 start their steps, unless the first of them is a step later.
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
    """Minutes brought to within half a day of zero."""
    return (minutes + 720) % 1440 - 720
