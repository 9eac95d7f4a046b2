"""The tracking curves of a page's featured design."""

from collections.abc import Mapping
from typing import Any

from agvopt.analysis.design.tracking_curves import SUN_ANGLES_DEG, backtracking_deg, curve_records
from agvopt.chain.batch import Batch
from agvopt.chain.products import Light
from agvopt.days import MONTHS
from agvopt.wording import gain_in_words

_MOST_DRAWN = 24


def tracking_section(batch: Batch, record: Mapping[str, Any]) -> dict[str, Any] | None:
    """What the page needs to draw the curves of a batch's first design, if it has any."""
    records = curve_records(batch)
    if not records:
        return None
    curves = [curve for curve in records if not curve["parked"]]
    return {
        "gain": gain_in_words(record["over_best_window"]) if "over_best_window" in record else "",
        "drive": _drive_in_words(batch),
        "count": len(curves),
        "sun_deg": SUN_ANGLES_DEG,
        "standard_deg": backtracking_deg(batch[Light]),
        "limit_deg": float(batch[Light].rows.lean_deg[0]),
        "curves": [
            {
                "title": (
                    f"{curve['crop'] or 'No crop'}: {_day(curve['start'])} to {_day(curve['end'])}"
                ),
                **curve,
            }
            for curve in curves[:_MOST_DRAWN]
        ],
    }


def _drive_in_words(batch: Batch) -> str:
    drive = batch.spec.schedule
    travel_deg = batch.metrics["travel_deg_day"][0]
    sentences = [
        f"The trackers turn up to {travel_deg:.0f}° a day, of the drive's "
        f"{drive.max_travel_deg_per_day:g}°, and no faster than {drive.max_slew_deg_per_min:g}° "
        "a minute."
    ]
    for span in drive.parked:
        sentences.append(
            f"From {_day(span.start)} to {_day(span.end)} they are parked at "
            f"{span.rotation_deg:g}°."
        )
    return " ".join(sentences)


def _day(date: str) -> str:
    return f"{int(date[3:])} {MONTHS[int(date[:2]) - 1].title()}"
