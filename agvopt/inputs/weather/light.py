"""GHI and DHI for every step, from whichever irradiances a file has."""

import numpy as np
from numpy.typing import NDArray
from pvlib import irradiance

from agvopt import limits
from agvopt.errors import InputError
from agvopt.inputs.tabular.columns import TextTable
from agvopt.inputs.time.datetimes import DAY_S
from agvopt.inputs.time.gaps import check_gaps, filled, near_gap, runs
from agvopt.inputs.time.timeline import GapError, Year, time_label
from agvopt.inputs.weather import sun_fit
from agvopt.inputs.weather.columns import WHAT_TO_DOWNLOAD
from agvopt.inputs.weather.readings import LIGHT, Series
from agvopt.inputs.weather.sun_path import SunPath

_UNIT_MEND = (
    'If the unit is not W/m², state it, as in site.units = {ghi = "J/cm2"} or "kWh/m2" or '
    '"langley".'
)
_MOST_DARK_DAYS = 7  # in a row
_DARK_SHARE = 0.01  # of the light above the atmosphere; the thickest cloud lets more through
_ROUNDING_W_M2 = 5
_CLOCK_SLACK_MIN = 60
_DIFFUSE_SHARES = (0.05, 0.9)  # of a year's GHI; wider than from high deserts to subpolar coasts


def global_and_diffuse(
    table: TextTable, series: Series, year: Year, path: SunPath, warnings: list[str]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The path is the sun's at the middle of the year's steps."""
    step_min = year.step_s / 60
    height = path.mean_height(step_min)
    top = height * path.extraterrestrial_w_m2
    given = {quantity: year.values(series[quantity]) for quantity in LIGHT if quantity in series}
    absent = np.full(len(top), np.nan)
    for quantity in ("dhi", "dni", "bhi"):
        if quantity in given and "ghi" in given and not np.nansum(given[quantity]):
            del given[quantity]
            warnings.append(
                f"{quantity.upper()} is zero or missing throughout {year.label}, so it is not used."
            )
    dni = given.get("dni", absent)
    beam = _either(
        given.get("bhi", absent),
        np.where(dni > 1.05 * path.extraterrestrial_w_m2, np.nan, dni) * height,
    )
    ghi = _either(given.get("ghi", absent), given.get("dhi", absent) + beam)
    dhi = _either(given.get("dhi", absent), np.maximum(ghi - beam, 0))

    if "ghi" in given and (steps := (np.isnan(given["ghi"]) & np.isfinite(ghi)).sum()):
        warnings.append(
            f"Filled {steps} missing values of GHI in {year.label} with the sum of DHI and the "
            "beam."
        )
    check_gaps(table, year, np.isnan(ghi), top > 0, "GHI", WHAT_TO_DOWNLOAD)
    _check_dark_days(table, ghi, top, year, warnings)
    _check_scale(table.name, ghi, top, warnings)
    dhi = np.where(_is_switched_off(dhi, ghi, year), np.nan, dhi)
    _check_parts(table.name, ghi, dhi, beam, year.label, warnings)
    ghi = _without_impossible(table, ghi, year, path, warnings)
    missing = np.isnan(ghi)
    check_gaps(table, year, missing, top > 0, "GHI", WHAT_TO_DOWNLOAD)
    if missing.any():
        ghi = filled(np.where(missing & (top == 0), 0, ghi), year.step_s, np.maximum(top, 50))
        ghi = np.where(missing, np.minimum(ghi, top), ghi)
        gaps = runs(missing)
        warnings.append(
            f"Filled {missing.sum()} missing values of GHI in {len(gaps)} "
            f"{'gap' if len(gaps) == 1 else 'gaps'} of {year.label}, the first at "
            f"{near_gap(table, year, gaps[0, 0]).removeprefix(table.name + ', ')}."
        )
    to_split = (np.isnan(dhi) | missing) & (ghi > 0)
    if to_split.any():
        dhi = np.where(to_split, _erbs_diffuse(ghi, height, year), dhi)
        if given.keys() == {"ghi"}:
            warnings.append(
                "The file has only GHI, so it is split into beam and diffuse light by the Erbs "
                "model."
            )
        elif steps := (to_split & ~missing).sum():
            warnings.append(
                f"DHI is missing in {steps} steps of {year.label}, where the Erbs model splits GHI."
            )
    return ghi, np.minimum(np.nan_to_num(dhi), ghi)


def _either(first: NDArray[np.float64], second: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(np.isnan(first), second, first)


def _erbs_diffuse(
    ghi: NDArray[np.float64], height: NDArray[np.float64], year: Year
) -> NDArray[np.float64]:
    day_of_year = np.arange(len(ghi)) * year.step_s // DAY_S + 1
    return np.asarray(
        irradiance.erbs(ghi, np.degrees(np.arccos(np.minimum(height, 1))), day_of_year)["dhi"]
    )


def _check_scale(
    name: str, ghi: NDArray[np.float64], top: NDArray[np.float64], warnings: list[str]
) -> None:
    """Anywhere on Earth, the clearest hours of a year get 70 to 90% of the light above the
    atmosphere.
    """
    lit = (top > 200) & (ghi > 0)
    if not lit.any():
        raise GapError(f"{name}: GHI is zero or missing whenever the sun is up.", WHAT_TO_DOWNLOAD)
    typical, clearest = np.percentile(ghi[lit] / top[lit], [50, 99])
    if typical > 1:
        raise InputError(
            f"{name}: GHI is typically {typical:.3g} times the light at the top of the "
            f"atmosphere. {_UNIT_MEND}"
        )
    dim = (
        f"even in the clearest steps GHI is only {clearest:.1%} of the light at the top of the "
        "atmosphere"
    )
    if clearest < 0.33:
        raise InputError(f"{name}: {dim}. {_UNIT_MEND}")
    if clearest < 0.55:
        warnings.append(f"Check the unit: {dim}. {_UNIT_MEND}")


def _is_switched_off(
    dhi: NDArray[np.float64], ghi: NDArray[np.float64], year: Year
) -> NDArray[np.bool_]:
    """No sky is without diffuse light for days on end."""
    per_day = DAY_S // year.step_s
    is_zero = (dhi.reshape(-1, per_day).max(axis=1) == 0) & (
        ghi.reshape(-1, per_day).max(axis=1) > 100
    )
    return np.repeat(is_zero & (is_zero.sum() > _MOST_DARK_DAYS), per_day)


def _check_dark_days(
    table: TextTable,
    ghi: NDArray[np.float64],
    top: NDArray[np.float64],
    year: Year,
    warnings: list[str],
) -> None:
    """Loggers often write zero, or their offset, for a sensor that is off.

    A few such days pass; more are a gap.
    """
    per_day = DAY_S // year.step_s
    peak, top_peak = (np.nan_to_num(light).reshape(-1, per_day).max(axis=1) for light in (ghi, top))
    has_sun = top_peak > 100
    # in the file's unit, which is checked later
    clearest = (peak[has_sun] / top_peak[has_sun]).max()
    is_off = has_sun & (peak <= _DARK_SHARE * min(clearest, 1) * top_peak)
    longest = max(runs(is_off).tolist(), key=lambda run: run[1] - run[0], default=[0, 0])
    if (
        longest[1] - longest[0] > _MOST_DARK_DAYS
        or is_off.sum() > limits.FILLED_SHARE * has_sun.sum()
    ):
        start = longest[0] * per_day
        raise GapError(
            f"{near_gap(table, year, start)}: GHI is zero, or nearly, on {is_off.sum()} days of "
            f"{year.label} on which the sun rises, {longest[1] - longest[0]} of them in a row "
            f"from {time_label(year.time_s[start])[:10]}. That is a gap in the record, so this "
            "is only part of a year.",
            WHAT_TO_DOWNLOAD,
        )
    dark = has_sun & (ghi.reshape(-1, per_day).max(axis=1) == 0)
    if dark.any():
        first = time_label(year.time_s[np.argmax(dark) * per_day])[5:10]
        warnings.append(
            f"GHI is zero all day on {dark.sum()} days of {year.label} on which the sun rises, "
            f"first on {first}. They count as dark: if the data are missing, leave the cells "
            "empty."
        )


def _check_parts(
    name: str,
    ghi: NDArray[np.float64],
    dhi: NDArray[np.float64],
    beam: NDArray[np.float64],
    label: str,
    warnings: list[str],
) -> None:
    excess = dhi - ghi
    if np.nansum(np.maximum(excess, 0)) > 0.1 * np.nansum(ghi):
        raise InputError(
            f"{name}: DHI is often far above GHI, of which it is a part. Check that the columns "
            "are not swapped and have the same unit; [site.columns] says which is which."
        )
    if steps := (excess > _ROUNDING_W_M2).sum():
        warnings.append(f"DHI is above GHI in {steps} steps of {label}, and is lowered to it.")
    share = np.nansum(dhi) / max(np.nansum(ghi[np.isfinite(dhi)]), 1e-9)
    if np.isfinite(dhi).mean() > 0.5 and not _DIFFUSE_SHARES[0] < share < _DIFFUSE_SHARES[1]:
        warnings.append(
            f"Diffuse light is {share:.1%} of GHI in {label}, as in no climate. Check the units "
            f"of DHI and DNI. {_UNIT_MEND}"
        )
    misfit = np.nansum(dhi + beam - ghi) / np.nansum(ghi)
    if abs(misfit) > 0.05:
        warnings.append(
            f"In {label}, DHI and the beam add up to {1 + misfit:.0%} of GHI. GHI and DHI are "
            "used, and DNI is not: check that each column is what its name says."
        )


def _without_impossible(
    table: TextTable, ghi: NDArray[np.float64], year: Year, path: SunPath, warnings: list[str]
) -> NDArray[np.float64]:
    """Past the physical limit of Long and Dutton (BSRN) a value is a fault; short of it, only
    doubtful.
    """
    step_min = year.step_s / 60
    sun_w_m2 = path.extraterrestrial_w_m2
    impossible = (
        ghi > 1.5 * sun_w_m2 * path.greatest_height(step_min + _CLOCK_SLACK_MIN) ** 1.2 + 100
    )
    if impossible.any():
        place = near_gap(table, year, int(np.argmax(impossible))).removeprefix(table.name + ", ")
        warnings.append(
            f"{impossible.sum()} values of GHI in {year.label} are at night or far above the "
            f"light at the top of the atmosphere, and count as missing. The first is at {place}."
        )
    ghi = np.where(impossible, np.nan, ghi)
    highest = path.greatest_height(step_min)
    above = (highest > 0) & (ghi > sun_w_m2 * highest + 50)
    if above.sum() > 0.05 * (highest > 0).sum():
        raise InputError(
            f"{table.name}: GHI is above the light at the top of the atmosphere in {above.sum()} "
            "steps. Check the latitude and the time zone, and that the light is on the "
            f"horizontal, not on a tilted plane. {_UNIT_MEND}"
        )
    if above.any():
        warnings.append(
            f"GHI is above the light at the top of the atmosphere in {above.sum()} steps of "
            f"{year.label}. Check the place, and that the light was measured on the horizontal "
            "and not on a tilted plane."
        )
    if (share := sun_fit.night_share(np.nan_to_num(ghi), path, step_min)) > 0.0002:
        warnings.append(
            f"{share:.2%} of the light of {year.label} falls at night. It counts as diffuse light."
        )
    return ghi
