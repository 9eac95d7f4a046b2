"""The one rule on a crop's season that a study and a crop table share."""

from typing import NamedTuple

from agvopt.errors import InputError

SHORTEN = (
    "Each crop is modelled on one calendar year: write the season as at most twelve months, "
    "such as 01-01 to 12-31, with the profit and cost of those months."
)


class SeasonDay(NamedTuple):
    """The first or the last day of a season, with its year if one was written."""

    year: int | None
    month: int
    day: int

    def __str__(self) -> str:
        return f"{self.month:02d}-{self.day:02d}"


def check_within_a_year(start: SeasonDay, end: SeasonDay) -> None:
    """Refuse a season that is longer than a year, or whose years run backwards.

    Within one year the end may come first: a spreadsheet adds this year to both 1 Oct and 31 Mar.
    """
    if start.year is None or end.year is None:
        return
    dates = {"start": f"{start.year}-{start}", "end": f"{end.year}-{end}"}
    if end.year < start.year:
        raise InputError(
            "season-reversed",
            "the season from {start} to {end} ends before it starts.",
            "Correct the years, or leave them out.",
            **dates,
        )
    if (end.year - 1, end.month, end.day) >= (start.year, start.month, start.day):
        raise InputError(
            "season-too-long",
            "the season from {start} to {end} is longer than a year.",
            SHORTEN,
            **dates,
        )
