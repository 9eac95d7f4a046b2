"""Checks of a year's irradiance against the sun and against itself. All light is in W/m²."""

import numpy as np
from numpy.typing import NDArray

from agvopt import limits
from agvopt.errors import InputError
from agvopt.inputs.tabular.columns import TextTable
from agvopt.inputs.time.datetimes import DAY_S
from agvopt.inputs.time.gaps import line_near_gap, near_gap, runs
from agvopt.inputs.time.timeline import GapError, Year, time_label
from agvopt.inputs.weather import sun_fit
from agvopt.inputs.weather.columns import WHAT_TO_DOWNLOAD
from agvopt.inputs.weather.sun_path import SunPath
from agvopt.notices import Notice

_UNIT_FIX = (
    'If the unit is not W/m², state it, as in site.units = {ghi = "J/cm2"} or "kWh/m2" or '
    '"langley".'
)
_MOST_DARK_DAYS = 7  # in a row
_DARK_SHARE = 0.01  # of the light above the atmosphere; the thickest cloud lets more through
_ROUNDING_W_M2 = 5
_CLOCK_SLACK_MIN = 60
_DIFFUSE_SHARES = (0.05, 0.9)  # of a year's GHI; wider than from high deserts to subpolar coasts


def check_scale(
    name: str,
    ghi: NDArray[np.float64],
    extraterrestrial: NDArray[np.float64],
    warnings: list[Notice],
) -> None:
    """Refuse GHI that is far too high or too low, as in a wrong unit.

    Anywhere on Earth, the clearest hours of a year get 70 to 90% of the light above the atmosphere.
    """
    lit = (extraterrestrial > 200) & (ghi > 0)
    if not lit.any():
        raise GapError(
            "no-light",
            "GHI is zero or missing whenever the sun is up.",
            WHAT_TO_DOWNLOAD,
            source=name,
        )
    typical, clearest = np.percentile(ghi[lit] / extraterrestrial[lit], [50, 99])
    if typical > 1:
        raise InputError(
            "implausible-light",
            "GHI is typically {clearness:.3g} times the light at the top of the atmosphere.",
            _UNIT_FIX,
            source=name,
            clearness=typical,
        )
    dim = (
        "even in the clearest steps GHI is only {clearness:.1%} of the light at the top of "
        "the atmosphere."
    )
    if clearest < 0.33:
        raise InputError("implausible-light", dim, _UNIT_FIX, source=name, clearness=clearest)
    if clearest < 0.55:
        cause = "Check the unit: " + dim
        warnings.append(Notice("implausible-light", cause, _UNIT_FIX, clearness=clearest))


def is_switched_off(
    dhi: NDArray[np.float64], ghi: NDArray[np.float64], year: Year
) -> NDArray[np.bool_]:
    """The steps at which DHI's sensor was off. No sky is without diffuse light for days on end."""
    per_day = DAY_S // year.step_s
    is_zero = (dhi.reshape(-1, per_day).max(axis=1) == 0) & (
        ghi.reshape(-1, per_day).max(axis=1) > 100
    )
    return np.repeat(is_zero & (is_zero.sum() > _MOST_DARK_DAYS), per_day)


def check_dark_days(
    table: TextTable,
    ghi: NDArray[np.float64],
    extraterrestrial: NDArray[np.float64],
    year: Year,
    warnings: list[Notice],
) -> None:
    """Warn of a few days without light, and refuse more of them as a gap.

    Loggers often write zero, or their offset, for a sensor that is off.
    """
    per_day = DAY_S // year.step_s
    peak = np.nan_to_num(ghi).reshape(-1, per_day).max(axis=1)
    top_peak = np.nan_to_num(extraterrestrial).reshape(-1, per_day).max(axis=1)
    has_sun = top_peak > 100
    # in the file's unit, which is checked later
    clearest = (peak[has_sun] / top_peak[has_sun]).max()
    is_off = has_sun & (peak <= _DARK_SHARE * min(clearest, 1) * top_peak)
    first_day, end_day = max(runs(is_off).tolist(), key=lambda run: run[1] - run[0], default=[0, 0])
    if end_day - first_day > _MOST_DARK_DAYS or is_off.sum() > limits.FILLED_SHARE * has_sun.sum():
        start = first_day * per_day
        raise GapError(
            "gap",
            "GHI is zero, or nearly, on {days} days of {year} on which the sun rises, "
            "{in_a_row} of them in a row from {start}. That is a gap in the record, so this "
            "is only part of a year.",
            WHAT_TO_DOWNLOAD,
            source=near_gap(table, year, start),
            days=is_off.sum(),
            year=year.label,
            in_a_row=end_day - first_day,
            start=time_label(year.time_s[start])[:10],
        )
    dark = has_sun & (ghi.reshape(-1, per_day).max(axis=1) == 0)
    if dark.any():
        first = time_label(year.time_s[np.argmax(dark) * per_day])[5:10]
        warnings.append(
            Notice(
                "dark-days",
                "GHI is zero all day on {days} days of {year} on which the sun rises, first "
                "on {first}.",
                "They count as dark: if the data are missing, leave the cells empty.",
                days=dark.sum(),
                year=year.label,
                first=first,
            )
        )


def check_parts(
    name: str,
    ghi: NDArray[np.float64],
    dhi: NDArray[np.float64],
    beam: NDArray[np.float64],
    label: str,
    warnings: list[Notice],
) -> None:
    """Check that diffuse and beam light fit the global light of which they are the parts."""
    excess = dhi - ghi
    if np.nansum(np.maximum(excess, 0)) > 0.1 * np.nansum(ghi):
        raise InputError(
            "implausible-diffuse",
            "DHI is often far above GHI, of which it is a part.",
            "Check that the columns are not swapped and have the same unit; [site.columns] says "
            "which is which.",
            source=name,
        )
    if steps := (excess > _ROUNDING_W_M2).sum():
        warnings.append(
            Notice(
                "diffuse-lowered",
                "DHI is above GHI in {steps} steps of {year}, and is lowered to it.",
                steps=steps,
                year=label,
            )
        )
    share = np.nansum(dhi) / max(np.nansum(ghi[np.isfinite(dhi)]), 1e-9)
    if np.isfinite(dhi).mean() > 0.5 and not _DIFFUSE_SHARES[0] < share < _DIFFUSE_SHARES[1]:
        warnings.append(
            Notice(
                "implausible-diffuse",
                "Diffuse light is {share:.1%} of GHI in {year}, as in no climate.",
                "Check the units of DHI and DNI. " + _UNIT_FIX,
                share=share,
                year=label,
            )
        )
    misfit = np.nansum(dhi + beam - ghi) / np.nansum(ghi)
    if abs(misfit) > 0.05:
        warnings.append(
            Notice(
                "parts-do-not-add-up",
                "In {year}, DHI and the beam add up to {share:.0%} of GHI.",
                "GHI and DHI are used, and DNI is not: check that each column is what its name "
                "says.",
                year=label,
                share=1 + misfit,
            )
        )


def without_impossible(
    table: TextTable,
    ghi: NDArray[np.float64],
    year: Year,
    sun_path: SunPath,
    warnings: list[Notice],
) -> NDArray[np.float64]:
    """GHI with NaN past the physical limit of Long and Dutton (BSRN).

    A value short of that limit, but above the extraterrestrial light, is only doubtful.
    """
    step_min = year.step_s / 60
    sun_w_m2 = sun_path.extraterrestrial_w_m2
    highest_nearby = sun_path.greatest_cos_zenith(step_min + _CLOCK_SLACK_MIN)
    impossible = ghi > 1.5 * sun_w_m2 * highest_nearby**1.2 + 100
    if impossible.any():
        line = line_near_gap(table, year, int(np.argmax(impossible)))
        warnings.append(
            Notice(
                "impossible-light",
                "{steps} values of GHI in {year} are at night or far above the light at the "
                "top of the atmosphere, and count as missing. The first is at {line}.",
                steps=impossible.sum(),
                year=year.label,
                line=line,
            )
        )
    ghi = np.where(impossible, np.nan, ghi)
    highest = sun_path.greatest_cos_zenith(step_min)
    above = (highest > 0) & (ghi > sun_w_m2 * highest + 50)
    if above.sum() > 0.05 * (highest > 0).sum():
        raise InputError(
            "implausible-light",
            "GHI is above the light at the top of the atmosphere in {steps} steps.",
            "Check the latitude and the time zone, and that the light is on the horizontal, not "
            "on a tilted plane. " + _UNIT_FIX,
            source=table.name,
            steps=above.sum(),
        )
    if above.any():
        warnings.append(
            Notice(
                "implausible-light",
                "GHI is above the light at the top of the atmosphere in {steps} steps of {year}.",
                "Check the place, and that the light was measured on the horizontal and not on "
                "a tilted plane.",
                steps=above.sum(),
                year=year.label,
            )
        )
    share = sun_fit.night_share(np.nan_to_num(ghi), sun_path, step_min)
    if share > 0.0002:
        warnings.append(
            Notice(
                "light-at-night",
                "{share:.2%} of the light of {year} falls at night. It counts as diffuse light.",
                share=share,
                year=year.label,
            )
        )
    return ghi
