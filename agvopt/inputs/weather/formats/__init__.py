"""One reader per kind of weather file, chosen by the file's content."""

from collections.abc import Mapping
from dataclasses import replace

from agvopt.inputs.tabular.sheets import Sheet
from agvopt.inputs.weather.formats import (
    crop_models,
    dwd,
    epw,
    json_files,
    meteonorm,
    named_columns,
    nasa_power,
    tmy2,
)
from agvopt.inputs.weather.readings import MonthlyReadings, Readings
from agvopt.notices import Notice


def read_any(sheet: Sheet, columns: Mapping[str, str]) -> Readings | MonthlyReadings:
    """A file's readings, by the reader of its format. `columns` is site.columns."""
    if json_files.is_json(sheet):
        return json_files.read_json(sheet, columns)
    for is_format, read in (
        (tmy2.is_tmy2, tmy2.read_tmy2),
        (dwd.is_test_reference_year, dwd.read_test_reference_year),
        (meteonorm.is_meteonorm, meteonorm.read_meteonorm),
        (crop_models.is_daily, crop_models.read_daily),
        (epw.is_epw, epw.read_epw),
        (nasa_power.is_monthly, nasa_power.read_monthly),
    ):
        if is_format(sheet):
            readings = read(sheet)
            unused = Notice(
                "unused-key",
                "not used, as the columns of {format} files are fixed.",
                key="site.columns",
                format=readings.metadata.format,
            )
            return replace(readings, warnings=(*readings.warnings, unused)) if columns else readings
    return named_columns.read_headed_table(sheet, columns)
