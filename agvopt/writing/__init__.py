"""Writes files whole or not at all. An `OverwritePolicy` says what they may replace."""

from agvopt.writing.files import DiskError
from agvopt.writing.formats import to_json
from agvopt.writing.overwrite import OverwritePolicy

__all__ = ["DiskError", "OverwritePolicy", "to_json"]
