"""The weather that comes with pvlib."""

from importlib.resources import files

from pvlib.iotools import read_tmy3

from agvopt.errors import InputError, nearest_hint
from agvopt.inputs.tabular.columns import header_of, table_of
from agvopt.inputs.time.stamps import read_stamps
from agvopt.inputs.weather.readings import Metadata, Readings

SAMPLES = {"sample:greensboro": "723170TYA.CSV"}
_COLUMNS = {name: name for name in ("ghi", "dni", "dhi", "temp_air", "wind_speed")} | {
    "dew_point": "temp_dew"
}
# pvlib's index moves the last hour of a leap year's 28 February
_TIME = ("Date (MM/DD/YYYY)", "Time (HH:MM)")


def read_sample(name: str) -> Readings:
    if name not in SAMPLES:
        raise InputError(
            "unknown-sample",
            "there is no sample '{name}'.",
            "{hint}",
            key="site.weather",
            name=name,
            hint=nearest_hint(name, SAMPLES),
        )
    frame, site = read_tmy3(str(files("pvlib") / "data" / SAMPLES[name]))
    times = [frame[heading].tolist() for heading in _TIME]
    table = table_of(name, header_of(name, _TIME, times), times, (0, 1), "row")
    stamps = read_stamps(table, {"date": 0, "clock": 1})
    metadata = Metadata(
        "TMY3", site["latitude"], site["longitude"], site["altitude"], site["TZ"], stamp="end"
    )
    return Readings(
        metadata,
        stamps,
        {quantity: frame[column].to_numpy(float) for quantity, column in _COLUMNS.items()},
    )
