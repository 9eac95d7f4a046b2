"""agvopt beside pvlib and SAM, in one process and on the same weather.

Run: python -m tests.bench.speed

Times are the least processor time of several calls, on one core. Exits 1 if a target is missed.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
import tomllib
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pvlib import tracking
from pvlib.bifacial import infinite_sheds

import agvopt
from agvopt.chain.designs import read_designs
from agvopt.evaluators.field import rows_on_field
from agvopt.models.mountings import MOUNTINGS
from agvopt.study import shipped
from tests import oracle
from tests.bench import yardstick
from tests.bench.yardstick import ants2d_year_s, least_cpu_s
from tests.field.support import geojson, on_field
from tests.helpers import ALL_YEAR, plain_study, random_designs

DESIGNS = 10_000
SATURATING = [
    {"name": "crop", "months": "Jan-Dec", "response": "saturation", "saturation_umol_m2_s": 1000}
]
LEAST_RATIO = {"tilted": 3500, "vertical": 3500, "tracker": 30_000}
missed = []


def check(what, value, least=-np.inf, most=np.inf):
    met = least <= value <= most
    target = f"at least {least:,.5g}" if np.isfinite(least) else f"at most {most:,.3g}"
    print(
        f"  {what:<68}{value:>10,.{0 if value > 100 else 2}f}  {target}{'' if met else '  MISSED'}",
        flush=True,
    )
    missed.extend([] if met else [what])


def design_s(study, orientation, count=DESIGNS):
    """Every call gets designs that no earlier call had."""
    batches = [random_designs(count, orientation, seed) for seed in range(6)]
    batches = [one.drop(columns=["st_hours"] * study.spec.design.is_optimal) for one in batches]
    study.evaluate_many(batches.pop())
    return least_cpu_s(lambda: study.evaluate_many(batches.pop())) / count


def infinite_sheds_s(tracker):
    rotation = yardstick.tracker_rotation_deg() if tracker else 25.0
    surface = tracking.calc_surface_orientation(rotation, 0, 180 if tracker else 90)
    rows = {"surface_tilt": surface["surface_tilt"], "surface_azimuth": surface["surface_azimuth"]}
    settings = {"gcr": 1 / 3, "height": 2.95, "pitch": 6.0, "albedo": 0.2, "model": "haydavies"}
    return least_cpu_s(
        lambda: infinite_sheds.get_irradiance(**rows, **yardstick.hours(), **settings)
    )


def evaluators():
    print("One design-year")
    for tracker, name in ((False, "fixed"), (True, "tracker")):
        others = {"ants2d": ants2d_year_s(tracker), "infinite_sheds": infinite_sheds_s(tracker)}
        if find_spec("PySAM"):
            others["SAM"] = sam_s(tracker)
        print(
            f"  {name}: "
            + ", ".join(f"{tool} {1000 * seconds:,.1f} ms" for tool, seconds in others.items())
        )
    studies = {
        "one linear crop": (plain_study(farm={"crops": ALL_YEAR}), 1),
        "greensboro's two crops": (agvopt.load("greensboro"), 1),
        "one saturating crop": (plain_study(farm={"crops": SATURATING}), 1 / 6),
    }
    for crops, (study, share) in studies.items():
        for orientation, least in LEAST_RATIO.items():
            seconds = design_s(study, orientation)
            what = f"{orientation}, {crops}: {1e6 * seconds:.1f} µs; times as fast as ants2d"
            check(what, ants2d_year_s(orientation == "tracker") / seconds, least=share * least)


def plant():
    print("A slope, half-cut modules and a DC/AC ratio of 1.5, over the plain model's time")
    real = {
        "site.slope_pct": 10,
        "site.slope_facing_deg": 225,
        "array.module_layout": "portrait-half-cut",
    }
    studies = (
        agvopt.load("greensboro"),
        agvopt.load("greensboro", set=real | {"design.dc_ac_ratio": 1.5}),
    )
    for orientation in LEAST_RATIO:
        plain_s, real_s = np.min(
            [[design_s(study, orientation) for study in studies] for _ in range(3)], axis=0
        )
        check(orientation, real_s / plain_s, most=2)


def optimal_tracking():
    print("A design-year with its optimal curves, two linear crops; times as fast as ants2d")
    for target in (0.7, 0.8):
        seconds = design_s(
            agvopt.load("greensboro-optimal", set={"design.crop_target": target}), "tracker", 1000
        )
        check(
            f"a crop target of {target}: {1e6 * seconds:.0f} µs",
            ants2d_year_s(True) / seconds,
            least=1000,
        )


def full_model():
    print(
        "The full model: slope, blocks, clipping, two crops with water, 20 ha and project "
        "finance; times ants2d"
    )
    settings = tomllib.loads(shipped.files()["objectives/terms-us-ppa"].read_text(encoding="utf-8"))
    settings |= {
        "site.slope_pct": 10,
        "site.slope_facing_deg": 225,
        "array.module_layout": "portrait-half-cut",
    }
    settings |= {
        "design.dc_ac_ratio": 1.4,
        "design.delta_fit_pct": settings.pop("design")["delta_fit_pct"],
    }
    settings |= {
        "site.monthly_rain_mm": [90] * 12,
        "water.soil": "sandy-loam",
        "farm.crops.0.irrigation_mm": 200,
    }
    settings |= {
        "farm.crops.0.water_use": "fruity-vegetables",
        "farm.crops.1.water_use": "c3-cereals",
    }
    settings |= {"field.area_ha": 20, "field.table_length_m": 14}
    for words, name, count, least in (
        ("a window", "greensboro", 5000, 5000),
        ("optimal tracking", "greensboro-optimal", 1000, 1000),
    ):
        seconds = design_s(agvopt.load(name, set=settings), "tracker", count)
        check(f"with {words}: {1e6 * seconds:.0f} µs", ants2d_year_s(True) / seconds, least=least)


def searches():
    print("Whole runs without start-up, report included")

    def run_s(name, jobs, **settings):
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            agvopt.load(name, set=settings).run(folder, jobs)
            return time.perf_counter() - start

    free = {"design.azimuth_offset_deg": {"min": -90, "max": 90}}
    fixed_s, free_s = np.min(
        [[run_s("greensboro", None, **one) for one in ({}, free)] for _ in range(3)], axis=0
    )
    check(f"a free bearing: {free_s:.1f} s; over a fixed one", free_s / fixed_s, most=2)
    one_s, two_s = np.min(
        [[run_s("greensboro-project", jobs) for jobs in (1, 2)] for _ in range(3)], axis=0
    )
    check(
        f"greensboro-project on two cores: {two_s:.1f} s; times as fast as on one",
        one_s / two_s,
        least=1.5,
    )


def layout():
    print("The layout on a ragged parcel of 25 ha")

    def layout_s(vertices, size=1.0):
        turns = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
        radii_m = size * 278 * (1 + 0.2 * np.sin(3 * turns) + 0.1 * np.cos(7 * turns))
        shape = shapely.Polygon(radii_m[:, None] * np.column_stack([np.cos(turns), np.sin(turns)]))
        with tempfile.TemporaryDirectory() as folder:
            study = on_field({"outline": geojson(Path(folder, "field.json"), {"field": shape})})
        designs = random_designs(2000, "tracker").assign(row_bearing_deg=np.linspace(0, 180, 2000))
        chain = study.evaluator.up_to(agvopt.Rows)
        rows = chain.run(MOUNTINGS[2], read_designs(study.file, dict(designs.items()), 2000))[
            agvopt.Rows
        ]
        field = rows_on_field(study.spec, study.site.field)
        return least_cpu_s(lambda: field.layout(rows, upright=False)) / 2000

    seconds, plain_s = layout_s(200), design_s(agvopt.load("greensboro"), "tracker")
    check(
        f"200 vertices: {1e6 * seconds:.1f} µs; in plain tracker evaluations",
        seconds / plain_s,
        most=2,
    )
    check(
        "ten times the vertices take this many times as long",
        layout_s(20_000) / layout_s(2000),
        most=12,
    )
    check("ten times the rows, likewise", layout_s(200, 10) / seconds, most=12)


def money():
    print(
        "Itemised costs, a contract, a sized loan, tax and the bid add this many plain tracker "
        "evaluations"
    )
    plain = agvopt.load("greensboro")
    terms = tomllib.loads(
        shipped.files()["objectives/terms-de-market-premium"].read_text(encoding="utf-8")
    )
    itemised = agvopt.load("greensboro", set=terms | {"economics.tariff_per_kwh": 0.04})
    plain_s, itemised_s = np.min(
        [[design_s(one, "tracker") for one in (plain, itemised)] for _ in range(3)], axis=0
    )
    check(f"{1e6 * (itemised_s - plain_s):.1f} µs", itemised_s / plain_s - 1, most=1)


def water():
    print("One crop with water, over its time without")
    rain = {"site.monthly_rain_mm": [90] * 12, "water.soil": "sandy-loam"}
    for words, keys in (("rain-fed", {}), ("irrigated", {"irrigation_mm": "unlimited"})):
        crop = {
            "name": "potato",
            "start": "04-20",
            "end": "09-11",
            "sensitivity": 0.8,
            "water_use": "tubers",
        } | keys
        studies = [
            agvopt.load("greensboro", set={"farm.crops": [crop]} | more) for more in ({}, rain)
        ]
        for orientation, most in (("tracker", 3), ("tilted", 5), ("vertical", 5)):
            dry_s, wet_s = np.min(
                [[design_s(one, orientation, 5000) for one in studies] for _ in range(2)], axis=0
            )
            check(
                f"{orientation}, {words}, 145 days: {1e6 * wet_s:.1f} µs", wet_s / dry_s, most=most
            )


def sam_s(tracker):
    from tests.bench import validation_sam

    design = {
        "orientation": "tracker" if tracker else "tilted",
        "pitch_m": 6.0,
        "elevation_m": 2.1,
        "tilt_deg": 25.0,
    }
    return least_cpu_s(lambda: validation_sam.simulate(design), 2)


def errors():
    print("Greatest error against ants2d in 10-minute steps, over 9 random designs")
    study, sky, found = plain_study(), oracle.steps(*oracle.greensboro()), []
    for design in random_designs(9).to_dict("records"):
        ours, theirs = study.evaluate(**design), oracle.simulate(sky, design)
        sums = ("energy_kwh_kwp", "front_kwh_m2", "rear_kwh_m2")
        relative = [100 * (ours.metrics[name] / getattr(theirs, name) - 1) for name in sums]
        strip = np.abs(ours.ground_profile - theirs.profile).max()
        found.append(
            [*relative, 100 * (ours.metrics["ground_light"] - theirs.ground_light), 100 * strip]
        )
    limits = {
        "energy, %": 1,
        "front, %": 1,
        "rear, %": 5,
        "ground light, points": 0.5,
        "one strip, points": 1.5,
    }
    for (what, most), error in zip(limits.items(), np.abs(found).max(axis=0), strict=True):
        check(what, error, most=most)


def scaling():
    print("Ten times the work takes this many times as long")
    study, (hours, site) = plain_study(), oracle.greensboro()
    check("designs", 10 * design_s(study, None, 50_000) / design_s(study, None, 5000), most=12)
    year, designs = oracle.as_site_data(hours, site), random_designs(3000)
    finer = hours.iloc[np.arange(87_600) // 10]
    finer = finer.set_axis(finer.index + pd.to_timedelta(np.arange(87_600) % 10 * 6, "min"))

    def from_weather(site_data):
        study.site, study._chain = site_data, None
        study.evaluate_many(designs)

    sites = year, oracle.as_site_data(finer, site, step_min=6.0)
    hourly_s, finer_s = (least_cpu_s(lambda one=one: from_weather(one), 3) for one in sites)
    check("time steps, with the sun and the bins", finer_s / hourly_s, most=12)


def schedules():
    print("A year's schedule in 15-minute steps, in ants2d tracker-years")
    for kind in ("timetable", "reactive"):
        seconds = least_cpu_s(
            lambda kind=kind: agvopt.load("greensboro-tracker").schedule(kind=kind), 2
        )
        check(f"{kind}: {seconds:.2f} s", seconds / ants2d_year_s(True), most=20)


def process_s(*arguments, cache, repeats=3):
    """Wall time, since that is what a user waits for."""
    times = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run(
                [sys.executable, *arguments],
                cwd=folder,
                env=environment,
                check=True,
                capture_output=True,
            )
            times.append(time.perf_counter() - start)
    return min(times)


def commands():
    print("Whole processes")
    for name, most_years, most_first, most_mb in (
        ("greensboro", 9, 6, 500),
        ("greensboro-project", 50, 3, 700),
    ):
        run = "-m", "agvopt", "run", name, "--jobs", "2"
        with tempfile.TemporaryDirectory() as cache:
            first_s, warm_s = process_s(*run, cache=cache, repeats=1), process_s(*run, cache=cache)
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (
            1e6 if sys.platform == "darwin" else 1e3
        )
        check(
            f"run {name}, warm: {warm_s:.2f} s; in tracker-years",
            warm_s / ants2d_year_s(True),
            most=most_years,
        )
        check(f"its first run: {first_s:.2f} s; in warm runs", first_s / warm_s, most=most_first)
        check("the peak memory of these runs, MB", peak, most=most_mb)
    with tempfile.TemporaryDirectory() as cache:
        help_s, pvlib_s = (
            process_s("-m", "agvopt", "--help", cache=cache),
            process_s("-c", "import pvlib", cache=cache),
        )
    check(f"--help: {help_s:.3f} s; over import pvlib", help_s / pvlib_s, most=1 / 3)


if __name__ == "__main__":
    # Commands go first, since a child process starts with its parent's peak memory.
    models = evaluators, plant, optimal_tracking, layout, money, water, full_model
    for part in (commands, searches, *models, errors, scaling, schedules):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
    sys.exit(bool(missed))
