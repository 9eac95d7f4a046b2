"""The table and the picture of docs/methods/tracking.md.

Run: python -m tests.bench.schedule_quality
"""

from pathlib import Path

from matplotlib.figure import Figure

import agvopt
from agvopt.days import MONTH_START, MONTHS

PICTURE = Path(__file__).resolve().parents[2] / "docs" / "img" / "schedule.png"
SUMMER = {"name": "crop", "months": "Apr-Sep"}
LINEAR = {"farm.crops": [SUMMER | {"sensitivity": 0.7}], "constraints.y_crop.min": 0.74}
SATURATING = {
    "farm.crops": [SUMMER | {"saturation_umol_m2_s": 900}],
    "constraints.y_crop.min": 0.74,
}
CASES = {
    "as shipped: tomato and rye at 70%": {},
    "one linear crop at 74%": LINEAR,
    "the same, 200° of travel a day": LINEAR | {"schedule.max_travel_deg_per_day": 200},
    "one saturating crop at 74%": SATURATING,
}


def draw(found):
    by_day = found.rotations["rotation_deg"].to_numpy().reshape(-1, 24 * 60 // found["step_min"])
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(
        by_day.T, cmap="PuOr_r", aspect="auto", extent=(0, len(by_day), 24, 0), interpolation="none"
    )
    axes.set_xticks(MONTH_START[:12], [month.title() for month in MONTHS], ha="left")
    axes.set(ylim=(21, 4), yticks=range(6, 21, 3), ylabel="hour, standard time")
    figure.colorbar(image, label="rotation, ° (negative faces east)")
    figure.savefig(PICTURE, dpi=110)


def main():
    print("| crops | timetable: gain | gap | reactive: gain | gap |\n|---|---|---|---|---|")
    for case, settings in CASES.items():
        study, cells = agvopt.load("greensboro-tracker", set=settings), [case]
        for kind in ("timetable", "reactive"):
            found = study.schedule(kind=kind)
            window = found.baselines["best_window"]
            gain = found.metrics["revenue_per_kwp"] / window["metrics"]["revenue_per_kwp"] - 1
            cells += [
                f"{gain:.1%}" if window["meets_bounds"] else "no window will do",
                f"{found.gap:.3%}",
            ]
            if not settings and kind == "timetable":
                draw(found)
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
