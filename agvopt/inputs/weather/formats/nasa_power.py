"""NASA POWER's monthly and climatology tables, which have one row per parameter and year."""

import numpy as np
from numpy.typing import NDArray

from agvopt.days import MONTHS
from agvopt.errors import InputError
from agvopt.inputs.tabular.columns import read_table
from agvopt.inputs.tabular.sheets import Sheet
from agvopt.inputs.time.datetimes import DAY_S
from agvopt.inputs.weather import preamble
from agvopt.inputs.weather.formats.recognition import nasa_unit
from agvopt.inputs.weather.readings import Metadata, MonthlyMeans, MonthlyReadings
from agvopt.inputs.weather.unit_names import light_factor
from agvopt.notices import Notice

_GHI = "ALLSKY_SFC_SW_DWN"
_DHI = "ALLSKY_SFC_SW_DIFF"


def is_monthly(sheet: Sheet) -> bool:
    return _header_index(sheet) is not None


def read_monthly(sheet: Sheet) -> MonthlyReadings:
    index = _header_index(sheet) or 0
    line, headings = sheet.head[index]
    names = [heading.lower() for heading in headings]
    facts = preamble.Facts([cells for _, cells in sheet.head[:index]])
    table = read_table(sheet, line + 1, dict(enumerate(headings)), len(headings))
    table.check_widths()
    if any(
        len(set(table.cells[names.index(name)].names()) - {""}) > 1
        for name in ("lat", "lon")
        if name in names
    ):
        raise InputError(
            "several-sites",
            "this is a download for a region.",
            "Download a single point from NASA POWER.",
            source=sheet.name,
        )
    parameters = table.cells[names.index("parameter")].text
    years_used: dict[str, int] = {}

    def means(parameter: str) -> NDArray[np.float64] | None:
        rows = table.only(parameters == parameter)
        values = np.column_stack([rows.numbers(names.index(month)) for month in MONTHS])
        known = (values > -99) & (values < 1e12)
        if not known.any(axis=0).all():
            return None
        years_used[parameter] = int(known.sum(axis=0).min())
        return np.where(known, values, 0).sum(axis=0) / known.sum(axis=0)

    def light(parameter: str) -> list[float] | None:
        values = means(parameter)
        factor = light_factor(nasa_unit(facts.text, parameter), DAY_S)
        return None if values is None else (values * (factor * 24 / 1000 if factor else 1)).tolist()

    def first_of(*choices: str) -> list[float] | None:
        return next((values.tolist() for values in map(means, choices) if values is not None), None)

    if (ghi := light(_GHI)) is None:
        raise InputError(
            "no-light",
            "there is no all-sky GHI for each of the twelve months.",
            "Download {parameter} from NASA POWER for at least one whole year.",
            source=sheet.name,
            parameter=_GHI,
        )
    metadata = Metadata(
        "NASA POWER monthly",
        facts.number(*preamble.LATITUDE),
        facts.number(*preamble.LONGITUDE),
        facts.number(*preamble.ALTITUDE),
    )
    years = int((parameters == _GHI).sum())
    warnings = []
    if years > 1:
        cause = "Each month is the mean of the file's {years} years"
        cause += ", but some months have only {fewest}." if years_used[_GHI] < years else "."
        warnings.append(Notice("years-averaged", cause, years=years, fewest=years_used[_GHI]))
    monthly_means = MonthlyMeans(
        ghi_kwh_m2_day=ghi,
        dhi_kwh_m2_day=light(_DHI),
        temp_air_c=first_of("T2M"),
        wind_m_s=first_of("WS10M", "WS2M"),
        wind_height_m=10.0 if first_of("WS10M") else 2.0,
    )
    return MonthlyReadings(metadata, monthly_means, tuple(warnings))


def _header_index(sheet: Sheet) -> int | None:
    wanted = {"parameter", *MONTHS}
    for index, (_, row) in enumerate(sheet.head[:100]):
        if wanted <= {cell.lower() for cell in row[:20]}:
            return index
    return None
