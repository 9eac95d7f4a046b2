"""Weather from any source, as whole and checked years.

A reader in `formats` hands on a file's own numbers. `assemble` then puts them through the same
steps whatever the format: units, place, clock, whole years, light and air.
"""

from agvopt.inputs.weather.describe import describe_weather
from agvopt.inputs.weather.load import load_weather
from agvopt.inputs.weather.stored import write_weather

__all__ = ["describe_weather", "load_weather", "write_weather"]
