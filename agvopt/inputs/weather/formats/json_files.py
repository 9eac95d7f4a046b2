"""The JSON answers of PVGIS, Open-Meteo and NASA POWER, read as the tables that they hold."""

import json
import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from agvopt.days import MONTHS
from agvopt.errors import InputError
from agvopt.inputs.tabular.columns import header_of, table_of
from agvopt.inputs.tabular.sheets import Sheet
from agvopt.inputs.weather.columns import WHAT_TO_DOWNLOAD
from agvopt.inputs.weather.formats.named_columns import check_one_place, readings_of
from agvopt.inputs.weather.formats.nasa_power import read_monthly
from agvopt.inputs.weather.formats.recognition import recognise
from agvopt.inputs.weather.preamble import Facts
from agvopt.inputs.weather.readings import MonthlyReadings, Readings

# the columns, and the facts about them
_Content = tuple[dict[str, Sequence[object]], dict[str, object]]


def is_json(sheet: Sheet) -> bool:
    return bool(re.match(r"\s*(\{|\[\s*\{)", sheet.text[:200]))


def read_json(sheet: Sheet, mapping: Mapping[str, str]) -> Readings | MonthlyReadings:
    try:
        document = json.loads(sheet.text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            "damaged-file",
            "the JSON is broken or cut short ({reason}).",
            "Download it again.",
            source=sheet.name,
            reason=error,
        ) from None
    try:
        if (
            isinstance(document, list)
            and "utc_offset_seconds" in document[0]
            and "time" not in document[0]
        ):
            check_one_place(sheet.name, len(document))
            document = document[0]
        if monthly := _nasa_months(document):
            return read_monthly(Sheet(sheet.name, values=monthly))
        columns, stated = _content(document)
        values = list(columns.values())
        header = header_of(sheet.name, list(columns), values)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, StopIteration):
        raise InputError(
            "wrong-format",
            "this JSON holds no time series from PVGIS, Open-Meteo or NASA POWER.",
            WHAT_TO_DOWNLOAD,
            source=sheet.name,
        ) from None
    facts = Facts([[f"{name}: {value}"] for name, value in stated.items() if value is not None])
    source = recognise(header, facts, "JSON")
    read = partial(table_of, sheet.name, header, values, row_word="record")
    return readings_of(sheet.name, source, read, len(values[0]), mapping)


def _content(document: Any) -> _Content:
    """The columns and the stated facts of a list of records, or of one service's answer."""
    if isinstance(document, list):
        return _columns(document), {}
    if "outputs" in document:
        outputs = document["outputs"]
        inputs = document["inputs"]
        slope = inputs.get("mounting_system", {}).get("fixed", {}).get("slope", {}).get("value")
        records = outputs.get("tmy_hourly") or outputs["hourly"]
        return _columns(records), {**inputs["location"], "slope": slope}
    if "properties" in document:
        parameters = document["properties"]["parameter"]
        times = list(next(iter(parameters.values())))
        longitude, latitude, altitude = document["geometry"]["coordinates"]
        units = {name: about["units"] for name, about in document["parameters"].items()}
        columns = {
            f"{name} ({units[name]})": [values[time] for time in times]
            for name, values in parameters.items()
        }
        source = f"NASA/POWER in {document['header'].get('time_standard')}"
        facts = {"": source, "lat": latitude, "lon": longitude, "elevation": altitude}
        return {"time": times, **columns}, facts
    block = next(name for name in ("minutely_15", "hourly", "daily") if name in document)
    units = document.get(f"{block}_units", {})
    columns = {
        f"{name} ({units.get(name, '')})": list(values) for name, values in document[block].items()
    }
    facts = {name: value for name, value in document.items() if not isinstance(value, dict)}
    return dict(columns), facts


def _nasa_months(document: Any) -> list[Sequence[object]] | None:
    """NASA POWER's monthly values as the rows of its CSV, or None for any other document.

    It keys monthly values by 202401, and those of a climatology by JAN.
    """
    parameters = document["properties"]["parameter"] if "properties" in document else {}
    if not parameters or any(len(time) > 6 for values in parameters.values() for time in values):
        return None
    longitude, latitude, altitude = document["geometry"]["coordinates"]
    lines = [f"latitude: {latitude}", f"longitude: {longitude}", f"elevation: {altitude}"]
    lines += [f"{name} ({about['units']})" for name, about in document["parameters"].items()]
    rows: list[Sequence[object]] = [[line] for line in lines]
    rows.append(["parameter", *MONTHS])
    for name, values in parameters.items():
        years = sorted({time[:4] for time in values if time.isdigit()})
        by_year = [[f"{year}{month:02d}" for month in range(1, 13)] for year in years]
        for times in by_year or [list(MONTHS)]:
            rows.append([name, *(values.get(time.upper()) for time in times)])
    return rows


def _columns(records: list[dict[str, object]]) -> dict[str, Sequence[object]]:
    return {name: [record.get(name) for record in records] for name in records[0]}
