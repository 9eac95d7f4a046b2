"""The verdict, the tables, the page, the plan, the workbook and the schedule all describe one
design.
"""

import json

import ezdxf
import numpy as np
import openpyxl
import pandas as pd
import pytest

from agvopt.wording import money_in_words, price_in_words
from tests.helpers import command, set_flags
from tests.report.support import markup_of, words

FEATURES = (
    {"field.area_ha": 7, "field.table_length_m": 14, "field.grid_limit_kw": 2500},
    {"farm.machine_width_m": 3, "design.passes": [2, 3]},
    {"design.dc_ac_ratio": "{min=1.05,max=1.6}", "reference.dc_ac_ratio": 1.25},
    {
        "site.slope_pct": 6,
        "site.slope_facing_deg": 120,
        "design.azimuth_offset_deg": "{min=-30,max=30}",
    },
    {"design.delta_fit_pct": "{min=0,max=40}"},
    {
        "design.tracking": "optimal",
        "design.st_hours": 24,
        "design.crop_target": "{min=0.7,max=0.85}",
    },
    {"water.soil": "loam", "site.monthly_rain_mm": [50] * 12}
    | {f"farm.crops.{at}.water_use": "c3-cereals" for at in (0, 1)},
)
GOALS = (
    "{ler=max,profit_per_ha=max}",
    "{gain_over_farming_per_ha=max}",
    "{y_crop=max,energy_mwh_ha=max}",
)


def assert_one_design(capsys, folder, study, flags):
    """Runs a study, takes its recommendation through every command, and returns that."""
    run = folder / "run"
    summary = command(capsys, "run", *study, *flags, "--out", run, "--json").json
    best, verdict = summary["recommended"], summary["verdict"]
    metrics, picked = best["metrics"], [*study, *flags, "--pick", run, "--json"]

    row = pd.read_csv(run / "evaluations.csv", index_col="id").loc[best["id"]]
    known = {
        name: value
        for name, value in (best["design"] | metrics).items()
        if isinstance(value, float)
    }
    assert row.feasible and row[list(known)].to_dict() == pytest.approx(known, rel=1e-12)
    assert not pd.read_csv(run / "front.csv").duplicated(list(summary["objectives"])).any()

    workbook = ["--xlsx", folder / "money.xlsx"] if "investment" in metrics else []
    evaluated = command(capsys, "evaluate", *picked, *workbook).json
    assert evaluated["design"] == pytest.approx(best["design"]) and evaluated[
        "metrics"
    ] == pytest.approx(metrics)
    if workbook:
        checks = openpyxl.load_workbook(workbook[1])["Checks"]
        stated = [cell.value for cell in checks["B"] if isinstance(cell.value, float)]
        assert pytest.approx(metrics["equity_irr"]) in stated

    said = [
        f"{best['design']['pitch_m']:.2f} m apart",
        f"lower edge at {best['design']['elevation_m']:.2f} m",
        f"{metrics['energy_kwh_kwp']:,.0f} kWh a year",
        money_in_words(abs(metrics["gain_over_farming_per_ha"]), summary["currency"]),
        price_in_words(metrics["breakeven_tariff_per_kwh"]),
    ]
    if "field_tables" in metrics:
        said.append(f"{metrics['field_tables']:,.0f} tables")
        plan = command(capsys, "plan", *picked, "--out", folder / "plan").json
        assert plan["design"] == pytest.approx(best["design"])
        assert plan["metrics"] == pytest.approx({name: metrics[name] for name in plan["metrics"]})
        drawn = (
            ezdxf.readfile(folder / "plan" / "plan.dxf")
            .modelspace()
            .query('LWPOLYLINE[layer=="TABLES"]')
        )
        assert len(drawn) == metrics["field_tables"]
    page = words(markup_of(run))
    assert [one for one in said if one not in verdict["text"] or one not in page] == []
    return best


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_every_command_gives_the_recommended_design_the_same_figures(seed, tmp_path, capsys):
    random = np.random.default_rng(seed)
    includes = ["studies/greensboro", "objectives/terms-us-ppa"][: 1 + seed % 2]
    (tmp_path / "study.toml").write_text(f"include = {json.dumps(includes)}", encoding="utf-8")
    settings = {
        "search.evaluations": 400,
        "search.seed": seed,
        "objectives": GOALS[seed % 3],
        "constraints.y_pv": "false",
    }
    for at in {seed, *random.choice(len(FEATURES), 3, replace=False)}:
        settings |= FEATURES[at]
    assert_one_design(capsys, tmp_path, [tmp_path / "study.toml"], set_flags(settings))


@pytest.mark.slow
def test_a_real_project_from_its_outline_to_its_controllers_file(data_folder, tmp_path, capsys):
    study, flags = [data_folder / "faults" / "aachen.toml"], set_flags({"search.evaluations": 600})
    flags += set_flags({"design.row_bearing_deg": "{min=10,max=25}", "field.grid_limit_kw": 4990})
    best = assert_one_design(capsys, tmp_path, study, flags)
    assert best["metrics"]["field_kwp"] / best["design"]["dc_ac_ratio"] <= 4990
    schedule = command(
        capsys,
        "schedule",
        *study,
        *flags,
        "--pick",
        tmp_path / "run",
        "--out",
        tmp_path / "a.csv",
        "--json",
    ).json
    for name in ("pitch_m", "elevation_m", "row_bearing_deg", "dc_ac_ratio"):
        assert schedule["design"][name] == best["design"][name]
    assert all(
        schedule["metrics"][name] == best["metrics"][name]
        for name in ("field_tables", "investment")
    )
