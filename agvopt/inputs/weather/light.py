"""GHI and DHI for every step, from whichever irradiances a file has."""

import numpy as np
from numpy.typing import NDArray
from pvlib import irradiance

from agvopt import limits
from agvopt.errors import InputError
from agvopt.inputs.tabular.columns import TextTable
from agvopt.inputs.time.datetimes import DAY_S
from agvopt.inputs.time.gaps import check_gaps, filled, line_near_gap, near_gap, runs
from agvopt.inputs.time.timeline import GapError, Year, time_label
from agvopt.inputs.weather import sun_fit
from agvopt.inputs.weather.columns import WHAT_TO_DOWNLOAD
from agvopt.inputs.weather.readings import LIGHT, Series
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


def global_and_diffuse(
    table: TextTable, series: Series, year: Year, sun_path: SunPath, warnings: list[Notice]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """GHI and DHI at each step of a year, checked and without gaps.

    Where the file has no DHI, the Erbs model splits GHI.

    Parameters
    ----------
    table : TextTable
        The file's rows, which messages point to.
    series : dict of ndarray
        Any of "ghi", "dhi", "dni" and "bhi" in W/m², as [row], with NaN where one is missing.
    year : Year
        The steps, and the row of each.
    sun_path : SunPath
        The sun at the middle of each step.
    warnings : list of Notice
        What is filled in or doubtful is added to it.

    Returns
    -------
    ghi, dhi : ndarray
        Mean irradiance on the horizontal in W/m², as [step].
    """
    step_min = year.step_s / 60
    cos_zenith = sun_path.mean_cos_zenith(step_min)
    extraterrestrial = cos_zenith * sun_path.extraterrestrial_w_m2
    given = {quantity: year.values(series[quantity]) for quantity in LIGHT if quantity in series}
    absent = np.full(len(extraterrestrial), np.nan)
    for quantity in ("dhi", "dni", "bhi"):
        if quantity in given and "ghi" in given and not np.nansum(given[quantity]):
            del given[quantity]
            warnings.append(
                Notice(
                    "zero-column",
                    "{quantity} is zero or missing throughout {year}, so it is not used.",
                    quantity=quantity.upper(),
                    year=year.label,
                )
            )
    dni = given.get("dni", absent)
    beam = _either(
        given.get("bhi", absent),
        np.where(dni > 1.05 * sun_path.extraterrestrial_w_m2, np.nan, dni) * cos_zenith,
    )
    ghi = _either(given.get("ghi", absent), given.get("dhi", absent) + beam)
    dhi = _either(given.get("dhi", absent), np.maximum(ghi - beam, 0))

    if "ghi" in given:
        steps = (np.isnan(given["ghi"]) & np.isfinite(ghi)).sum()
        if steps:
            warnings.append(
                Notice(
                    "gaps-filled",
                    "Filled {steps} missing values of GHI in {year} with the sum of DHI and "
                    "the beam.",
                    steps=steps,
                    year=year.label,
                )
            )
    check_gaps(table, year, np.isnan(ghi), extraterrestrial > 0, "GHI", WHAT_TO_DOWNLOAD)
    _check_dark_days(table, ghi, extraterrestrial, year, warnings)
    _check_scale(table.name, ghi, extraterrestrial, warnings)
    dhi = np.where(_is_switched_off(dhi, ghi, year), np.nan, dhi)
    _check_parts(table.name, ghi, dhi, beam, year.label, warnings)
    ghi = _without_impossible(table, ghi, year, sun_path, warnings)
    missing = np.isnan(ghi)
    check_gaps(table, year, missing, extraterrestrial > 0, "GHI", WHAT_TO_DOWNLOAD)
    if missing.any():
        ghi = filled(
            np.where(missing & (extraterrestrial == 0), 0, ghi),
            year.step_s,
            np.maximum(extraterrestrial, 50),
        )
        ghi = np.where(missing, np.minimum(ghi, extraterrestrial), ghi)
        gaps = runs(missing)
        warnings.append(
            Notice(
                "gaps-filled",
                "Filled {steps} missing values of GHI in {gaps} {noun} of {year}, the "
                "first at {line}.",
                steps=missing.sum(),
                gaps=len(gaps),
                noun="gap" if len(gaps) == 1 else "gaps",
                year=year.label,
                line=line_near_gap(table, year, gaps[0, 0]),
            )
        )
    to_split = (np.isnan(dhi) | missing) & (ghi > 0)
    if to_split.any():
        dhi = np.where(to_split, _erbs_diffuse(ghi, cos_zenith, year), dhi)
        if given.keys() == {"ghi"}:
            warnings.append(
                Notice(
                    "diffuse-modelled",
                    "The file has only GHI, so it is split into beam and diffuse light by the "
                    "Erbs model.",
                )
            )
        elif steps := (to_split & ~missing).sum():
            warnings.append(
                Notice(
                    "diffuse-modelled",
                    "DHI is missing in {steps} steps of {year}, where the Erbs model splits GHI.",
                    steps=steps,
                    year=year.label,
                )
            )
    return ghi, np.minimum(np.nan_to_num(dhi), ghi)


def _either(first: NDArray[np.float64], second: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(np.isnan(first), second, first)


def _erbs_diffuse(
    ghi: NDArray[np.float64], cos_zenith: NDArray[np.float64], year: Year
) -> NDArray[np.float64]:
    day_of_year = np.arange(len(ghi)) * year.step_s // DAY_S + 1
    zenith_deg = np.degrees(np.arccos(np.minimum(cos_zenith, 1)))
    return np.asarray(irradiance.erbs(ghi, zenith_deg, day_of_year)["dhi"])


def _check_scale(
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


def _is_switched_off(
    dhi: NDArray[np.float64], ghi: NDArray[np.float64], year: Year
) -> NDArray[np.bool_]:
    """The steps at which DHI's sensor was off. No sky is without diffuse light for days on end."""
    per_day = DAY_S // year.step_s
    is_zero = (dhi.reshape(-1, per_day).max(axis=1) == 0) & (
        ghi.reshape(-1, per_day).max(axis=1) > 100
    )
    return np.repeat(is_zero & (is_zero.sum() > _MOST_DARK_DAYS), per_day)


def _check_dark_days(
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


def _check_parts(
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


def _without_impossible(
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
