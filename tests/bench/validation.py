"""Writes docs/methods/validation.md and its picture. Run: python -m tests.bench.validation DATA"""

import argparse
import re
import sys
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from jinja2 import Environment, StrictUndefined

import agvopt
from agvopt.report.pictures.field_map import png
from tests import oracle
from tests.bench import validation_crops as crops
from tests.bench import validation_field as golden
from tests.bench import validation_map
from tests.bench import validation_plants as plants
from tests.bench import validation_trials as trials
from tests.helpers import plain_study

DOCS, TEMPLATE = (
    Path(__file__).resolve().parents[2] / "docs",
    Path(__file__).with_name("validation.md.jinja"),
)
REFERENCE = {"orientation": "tilted", "pitch_m": 4, "elevation_m": 0.5, "tilt_deg": 30}
DESIGNS = {
    "tilted": {"orientation": "tilted", "pitch_m": 6, "elevation_m": 2.5, "tilt_deg": 25},
    "vertical": {"orientation": "vertical", "pitch_m": 8, "elevation_m": 0.8},
    **{
        f"tracker, {hours} h": {
            "orientation": "tracker",
            "pitch_m": 6,
            "elevation_m": 2.1,
            "st_hours": hours,
        }
        for hours in (24, 8, 5, 0)
    },
}
PAPER_GROUPS = [
    ("alam", "low value", "Table III, low-value crops, points of premium"),
    ("alam", "high value", "Table III, high-value crops, points of premium"),
    ("younas", "LER", "Tables 1 and 2, LER"),
    ("pulido", "Eq. 32", "Eq. 32, RMS between the two fits"),
    ("pulido", "Alcolea", "Alcolea's lane, recomputed from its equations"),
    ("poonia", r"\(INR(/ha)?\)", "money, INR"),
    ("poonia", "IRR|payback|LCOE", "IRR, payback and LCOE"),
    ("poonia", "Rank", "the best design and crop"),
]


def table(header, rows):
    return "\n".join(
        f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows)
    )


def marked(text, difference, tolerance):
    return text if abs(difference) <= tolerance else f"**{text} miss**"


def relative(ours, theirs, tolerance, decimals=0):
    off = ours / theirs - 1
    return marked(f"{ours:.{decimals}f} / {theirs:.{decimals}f} ({off:+z.1%})", off, tolerance)


def faces_and_ground(design, metrics, theirs):
    return [
        relative(metrics["front_kwh_m2"], theirs.front_kwh_m2, 0.01),
        relative(
            metrics["rear_kwh_m2"],
            theirs.rear_kwh_m2,
            0.01 if design["orientation"] == "vertical" else 0.05,
        ),
        marked(
            f"{metrics['ground_light']:.3f} / {theirs.ground_light:.3f}",
            metrics["ground_light"] - theirs.ground_light,
            0.005,
        ),
    ]


def worst(ours, theirs, tolerance):
    off = np.abs(np.subtract(ours, theirs)).max()
    return marked(f"{off:.4f}", off, tolerance)


def against_pvlib(ours):
    sky, rows = oracle.steps(*oracle.greensboro()), []
    for name, design in DESIGNS.items():
        theirs, metrics = oracle.simulate(sky, design), ours[name].metrics
        energy = relative(metrics["energy_kwh_kwp"], theirs.energy_kwh_kwp, 0.01)
        strip = worst(ours[name].ground_profile, theirs.profile, 0.015)
        rows.append([name, energy, *faces_and_ground(design, metrics, theirs), strip])
    return {
        "pvlib": table(
            ["design", "kWh/kWp", "front, kWh/m²", "rear, kWh/m²", "ground light", "worst strip"],
            rows,
        )
    }


def against_sam(ours):
    from tests.bench import validation_sam as sam

    reference_kwh, rows = sam.simulate(REFERENCE).dc_kwh, []
    for name in list(DESIGNS)[:3]:
        theirs, metrics = sam.simulate(DESIGNS[name]), ours[name].metrics
        y_pv = relative(metrics["y_pv"], theirs.dc_kwh / reference_kwh, 0.01, 3)
        rows.append([name, y_pv, *faces_and_ground(DESIGNS[name], metrics, theirs)])
    vertical, diffuse = DESIGNS["vertical"], oracle.greensboro()[0]["dhi"].sum() / 1000
    black = plain_study(site={"albedo": 0}).evaluate(**vertical)
    return {
        "sam": table(["design", "y_pv", "front, kWh/m²", "rear, kWh/m²", "ground light"], rows),
        "gap": sam.simulate(vertical).front_kwh_m2 - ours["vertical"].metrics["front_kwh_m2"],
        "sky_gap": sam.simulate(vertical, 1e-6).front_kwh_m2 - black.metrics["front_kwh_m2"],
        "sam_sky": sam.simulate(vertical, 1e-6, only_sky=True).front_kwh_m2,
        "diffuse": diffuse,
        "strings": diffuse * (1 + 4 - np.hypot(1, 4)) / 2,
    }


def against_plants(folder, ground_too_dark):
    measured, default = (plants.golden(folder, albedo)[0] for albedo in ("weather", 0.2))
    faces = [
        ("front", measured, "front", plants.FRONT_CELLS, 0.04),
        ("front, after reflection", measured, "entering_front", plants.FRONT_CELLS, 0.04),
        ("rear", measured, "rear", "rear_mean", 0.25),
        ("rear, against the two middle sensors", measured, "rear", plants.REAR_CELLS[1:3], 0.25),
        ("rear, against the two at the edges", measured, "rear", plants.REAR_CELLS[::3], 0.25),
        ("rear, with an albedo of 0.2", default, "rear", "rear_mean", 0.25),
    ]
    offs = [
        (words, plants.off(steps, ours, theirs), most) for words, steps, ours, theirs, most in faces
    ]
    causes = plants.golden_rear_causes(folder, ground_too_dark)
    added = np.prod([1 + causes[name] for name in ("places", "next_row", "ground")]) * (
        1 + offs[2][1]
    )
    settings = {
        "defaults": {},
        '`rear_shade = 0`, `module_layout = "linear"`': {
            "rear_shade": 0,
            "module_layout": "linear",
        },
        '`module_layout = "portrait"`': {"module_layout": "portrait"},
        "`rear_shade = 0.5`, fitted": {"rear_shade": 0.5},
    }
    found = {words: plants.foulum(folder, **given) for words, given in settings.items()}
    return {
        "faces": table(
            ["light on the", "ours over the measured", "tolerance"],
            [[words, marked(f"{off:+.1%}", off, most), f"{most:.0%}"] for words, off, most in offs],
        ),
        "causes": {name: f"{share:.0%}" for name, share in causes.items()},
        "left": [f"{1 - added * (1 + causes[name]):.0%}" for name in ("short_rows", "mid_row")],
        "foulum": table(
            ["vertical rows", "all hours", "sun on the front", "sun on the rear"],
            [
                [words, *(marked(f"{off:+.0%}", off, 0.05) for off in one[0])]
                for words, one in found.items()
            ],
        ),
        "foulum_off": found["defaults"][0][0],
        "foulum_hours": found["defaults"][1],
        "foulum_scale": found["defaults"][2],
    }


def against_trials(folder):
    rows, lights = [], []
    for year in trials.HEGGELBACH_YEARS:
        offs, ground_light = trials.heggelbach(folder, year)
        rows.append(
            [
                year,
                *(
                    marked(f"{off:+.1%}", off, most)
                    for off, most in zip(offs, (0.04, 0.25, 0.05), strict=True)
                ),
            ]
        )
        lights.append(ground_light)
    months = trials.corvallis(folder)
    seasons, whole = (
        months.groupby(["setup", "metres_north_of_row"]).sum(numeric_only=True),
        months.sum(numeric_only=True),
    )
    by_month, by_season = (
        (one.our_ground_wh_m2 - one.ground_wh_m2) / one.ghi_wh_m2 for one in (months, seasons)
    )
    front, rear = (
        whole[f"our_{face}_wh_m2"] / whole[f"{face}_wh_m2"] - 1 for face in ("front", "rear")
    )
    season_span = marked(
        f"{by_season.min():+.2f} to {by_season.max():+.2f}", by_season.abs().max(), golden.TOLERANCE
    )
    month_span = marked(
        f"{by_month.min():+.2f} to {by_month.max():+.2f}", by_month.abs().max(), golden.TOLERANCE
    )
    return {
        "heggelbach": table(["April to October", "front", "rear", "power"], rows),
        "heggelbach_light": np.mean(lights),
        "corvallis": table(
            ["light on the", "ours less the ray tracer's", "tolerance"],
            [
                [
                    f"ground, April to September, at {len(by_season)} places",
                    season_span,
                    golden.TOLERANCE,
                ],
                [
                    f"ground, in each of {len(by_month)} months and places",
                    month_span,
                    golden.TOLERANCE,
                ],
                ["front", marked(f"{front:+.1%}", front, 0.04), "4%"],
                ["rear", marked(f"{rear:+.1%}", rear, 0.25), "25%"],
            ],
        ),
        "corvallis_rms": np.sqrt(np.mean(by_month**2)),
    }


def against_harvests(folder):
    rows, gaps = [], []
    for words, standing, measured, by_light, with_water in crops.trials(folder):
        gaps.append(crops.gap(measured, with_water))
        ours = marked(crops.in_words(with_water), gaps[-1], crops.TOLERANCE)
        rows.append([words, standing, crops.in_words(measured), crops.in_words(by_light), ours])
    return {
        "trials": table(["trial", "source", "measured", "by light alone", "with water"], rows),
        "gaps": np.abs(gaps),
    }


def against_sensors(path):
    field, isotropic = golden.compare(path), golden.compare(path, "isotropic")
    models = {
        "`evaluate`": field.endless,
        "`evaluate`, isotropic sky": isotropic.endless,
        "`map`": field.finite,
        "`map`, 5 cm up": field.raised,
        "`map`, 5 cm up, isotropic sky": isotropic.raised,
    }
    rows = [["measured", *(f"{ratio:.3f}" for ratio in field.measured), ""]]
    for name, ratios in models.items():
        rows.append(
            [
                name,
                *(f"{ratio:.3f}" for ratio in ratios),
                worst(ratios, field.measured, golden.TOLERANCE),
            ]
        )
    (DOCS / "img").mkdir(exist_ok=True)
    (DOCS / "img" / "golden.png").write_bytes(png(golden.picture(field), dpi=80))
    header = [
        "metres east of a row",
        *(f"{place:.2f}" for place in golden.SENSORS_M),
        "worst difference",
    ]
    return {"sensors": table(header, rows), "field": field, "low": field.measured - field.endless}


def against_itself(study, ours):
    rows = [
        [
            f"middle of a large farm against `ground_profile`: {name}",
            worst(middle, ours[name].ground_profile, 0.02),
            0.02,
        ]
        for name, design in list(DESIGNS.items())[:4]
        for middle in [validation_map.middle_profile(study, design)]
    ]
    rows.append(
        [
            "one table's sky view against Lambert's formula",
            worst(*validation_map.sky_views(), 0.001),
            0.001,
        ]
    )
    wrong = np.not_equal(*validation_map.shadows())
    rows.append(
        [
            f"one table's shadow against its projection, at {len(wrong):,} points",
            f"{wrong.sum()} points",
            0,
        ]
    )
    return {"map": table(["check", "worst difference", "tolerance"], rows)}


def against_papers():
    found, rows = agvopt.reproduce(), []
    for paper, pattern, words in PAPER_GROUPS:
        checks = [
            check for check in found["papers"][paper] if re.search(pattern, check["quantity"])
        ]
        far = max(checks, key=lambda check: abs(check["difference"]))
        met = marked(
            f"{sum(one['ok'] for one in checks)} of {len(checks)}",
            sum(not one["ok"] for one in checks),
            0,
        )
        inferred = ", ".join(dict.fromkeys(name for check in checks for name in check["inferred"]))
        tolerance = "1 in 10⁵, or 1" if "INR" in words else f"{far['tolerance']:g}"
        rows.append([paper.title(), words, met, f"{far['difference']:+z.3g}", tolerance, inferred])
    assert sum(int(re.search(r"of (\d+)", row[2])[1]) for row in rows) == sum(
        map(len, found["papers"].values())
    )
    by_name = {check["quantity"]: check for check in found["papers"]["poonia"]}
    return {
        "papers": table(
            ["paper", "values", "met", "worst difference", "tolerance", "inferred inputs"], rows
        ),
        "perez": agvopt.reproduce("alam", set={"site.sky": "perez"})["papers"]["alam"],
        "payback": by_name["Table 7 payback (years): irrigated"],
        "small_npv": by_name["Table 9 NPV (INR), 8-year life: rainfed"],
        "disputed": [
            f"{paper.title()}. {re.sub(r' (This is|These are) Tables? .*', '', finding['text'])}"
            for paper, findings in found["findings"].items()
            for finding in findings
            if finding["kind"] == "disputed"
        ],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data",
        type=Path,
        help="the folder of measured files, which docs/methods/validation.md describes",
    )
    data = parser.parse_args().data
    path, folder = data / "field" / "golden_tracker_ground_2023-08.csv", data / "plants"
    files = [
        path,
        folder / plants.GOLDEN_FILE,
        folder / plants.FOULUM_FILE,
        *(data / one for one in crops.FILES),
    ]
    for file in (
        *files,
        data / "trials" / trials.HEGGELBACH_FILE,
        data / "trials" / trials.CORVALLIS_FILE,
    ):
        if not file.is_file():
            parser.error(f"{file}: no such file")
    if find_spec("PySAM") is None:
        parser.error("SAM is missing. Install it with: pip install -e '.[sam]'")
    study = plain_study(reference={"tilt_deg": REFERENCE["tilt_deg"]})
    ours = {name: study.evaluate(**design) for name, design in DESIGNS.items()}
    parts = (
        against_sensors(path)
        | against_pvlib(ours)
        | against_sam(ours)
        | against_itself(study, ours)
    )
    parts |= (
        against_plants(folder, parts["low"].mean())
        | against_harvests(data)
        | against_trials(data / "trials")
    )
    environment = Environment(
        undefined=StrictUndefined, keep_trailing_newline=True, trim_blocks=True
    )
    template = environment.from_string(TEMPLATE.read_text(encoding="utf-8"))
    page = template.render(parts | against_papers(), version=version)
    target = DOCS / "methods" / "validation.md"
    target.write_text(page, encoding="utf-8")
    print(f"Wrote {target}. Its tables mark {page.count(' miss**')} misses.")


if __name__ == "__main__":
    sys.exit(main())
