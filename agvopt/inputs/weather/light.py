"""GHI and DHI for every step, from whichever irradiances a file has."""

import numpy as np
from numpy.typing import NDArray
from pvlib import irradiance

from agvopt.inputs.tabular.columns import TextTable
from agvopt.inputs.time.datetimes import DAY_S
from agvopt.inputs.time.gaps import check_gaps, filled, line_near_gap, runs
from agvopt.inputs.time.timeline import Year
from agvopt.inputs.weather.columns import WHAT_TO_DOWNLOAD
from agvopt.inputs.weather.light_checks import (
    check_dark_days,
    check_parts,
    check_scale,
    is_switched_off,
    without_impossible,
)
from agvopt.inputs.weather.readings import LIGHT, Series
from agvopt.inputs.weather.sun_path import SunPath
from agvopt.notices import Notice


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
    check_dark_days(table, ghi, extraterrestrial, year, warnings)
    check_scale(table.name, ghi, extraterrestrial, warnings)
    dhi = np.where(is_switched_off(dhi, ghi, year), np.nan, dhi)
    check_parts(table.name, ghi, dhi, beam, year.label, warnings)
    ghi = without_impossible(table, ghi, year, sun_path, warnings)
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
