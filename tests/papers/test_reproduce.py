import json
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import agvopt
from agvopt.papers.reproduction import Check
from tests.helpers import command, set_flags
from tests.manual import DOCS, run_page

# The corrected equations of Pulido-Mancebo et al., worked out apart from this code.
REFIT = [-0.585, 0.459, -0.745, -0.0029, -1.078, 0.808, 1.259, -0.245, -0.0006, 0.0050, 0.00015]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """What the manual's `agvopt reproduce --out papers` writes.

    The rest of its page must run too.
    """
    folder = tmp_path_factory.mktemp("page")
    done = run_page(DOCS / "methods" / "papers.md", folder)
    assert done.returncode == 0, done.stderr[-4000:]
    return folder / "papers"


@pytest.fixture(scope="module")
def found(folder):
    return json.loads((folder / "reproduce.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("paper", "pattern", "count", "tolerance"),
    [
        ("alam", "Table III", 45, 3),
        ("younas", "LER", 32, 0.10),
        ("pulido", "Eq. 32", 1, 0.07),
        ("pulido", "Alcolea", 11, 0.02),
        ("poonia", "IRR|payback|LCOE", 9, 0.01),
        ("poonia", "Rank", 2, 0),
    ],
)
def test_each_paper_is_met_within_its_tolerance(found, paper, pattern, count, tolerance):
    checks = [check for check in found["papers"][paper] if re.search(pattern, check["quantity"])]
    assert len(checks) == count
    for check in checks:
        assert abs(check["ours"] - check["paper"]) <= check["tolerance"] == tolerance, check
        assert check["ok"]


def test_poonias_money_is_met_to_the_rupee_and_shown_beside_the_misprint(found):
    money = {
        check["quantity"]: check
        for check in found["papers"]["poonia"]
        if re.search(r"\(INR(/ha)?\)", check["quantity"])
    }
    assert len(money) == 20
    assert all(abs(check["ours"] - check["paper"]) < 1 for check in money.values())
    lcc = money["Table 7 LCC (INR): irrigated"]
    assert lcc["printed"] - lcc["paper"] == 200_430


def test_a_value_that_rounds_to_another_digit_is_named():
    """A plain sum of the irrigated plant's discounted years reaches zero after 7.6445 of them."""
    (text,) = [
        finding["text"]
        for finding in agvopt.reproduce("poonia")["findings"]["poonia"]
        if "last digit" in finding["text"]
    ]
    assert "irrigated is 7.6445 against 7.65" in text
    assert text.count(" against ") == 2


def test_inferred_inputs_and_misprints_are_named(found):
    assert all(check["inferred"] == ["costs", "Y_PV"] for check in found["papers"]["alam"])
    for paper, checks in found["papers"].items():
        assert {name for check in checks for name in check["inferred"]} <= found["inferred"][
            paper
        ].keys()
        assert {"misprint", "disputed", "confirmed"} <= {
            finding["kind"] for finding in found["findings"][paper]
        }


def test_alams_costs_give_the_two_figures_that_they_were_inferred_from():
    """The reference plant at κ = 1.38 with no crop income needs 0.38·β/FIT."""
    bare = {
        "farm.crops": [{"name": "bare", "months": "Jan-Dec", "sensitivity": 1}],
        "economics.kappa_per_m": 0,
    }
    study = agvopt.load("alam-high-value", bare)
    metrics = study.evaluate(orientation="tilted", pitch_m=4, elevation_m=0.5).metrics
    assert metrics["lcoe_per_kwh"] / (
        1 + 2 / 20
    ) / study.spec.economics.tariff_per_kwh == pytest.approx(0.404, abs=1e-3)
    chi = sum((0.995 / 1.06) ** year for year in range(1, 26))
    assert chi / (0.21 * study.spec.economics.capex_per_kwp) == pytest.approx(0.09, abs=1e-4)


def test_alams_surfaces_are_what_evaluate_gives(folder):
    rows = pd.read_csv(folder / "alam_surfaces_with_our_y_pv.csv").query("rotation == 'high value'")
    for row in rows.sample(3, random_state=1).itertuples():
        study = agvopt.load(
            "alam-high-value", {"economics.module_land_cost_ratio": row.module_land_cost_ratio}
        )
        metrics = study.evaluate(
            orientation=row.orientation, pitch_m=2 * row.pitch_ratio, delta_fit_pct=0
        ).metrics
        names = "rho", "psi", "delta_fit_breakeven_pct", "y_pv", "kappa"
        assert [getattr(row, name) for name in names] == pytest.approx(
            [metrics[name] for name in names]
        )


def test_alams_three_criteria_agree(folder):
    rows = pd.read_csv(folder / "alam_surfaces.csv")
    pays = rows["rho"] >= rows["kappa"]
    assert pays.any()
    assert pays.equals(rows["y_par"] >= rows["psi"])
    assert pays.equals(rows["delta_fit_breakeven_pct"] == 0)


def test_younas_unmasked_sky_adds_6_to_19_points_and_the_months_make_the_year(folder):
    years = pd.read_csv(folder / "younas_years.csv")
    months = pd.read_csv(folder / "younas_months.csv")
    added = 100 * (years["ground_light"] - years["ground_light_masked"])
    assert (round(added.min()), round(added.max())) == (6, 19)
    shape = ["pitch_ratio", "tilt_deg"]
    year = years.query("sensitivity == 0.6").set_index(shape).sort_index()
    by_month = months.groupby(shape)
    assert by_month["energy_mwh_ha"].sum().to_numpy() == pytest.approx(year["energy_mwh_ha"])
    assert (by_month["ler_m_0.6"].min() < year["ler"]).all()
    assert (by_month["ler_m_0.6"].max() > year["ler"]).all()


def test_pulidos_refit_has_the_recomputed_coefficients(folder):
    assert len(pd.read_csv(folder / "pulido_sweep.csv")) == 5 * 7 * 12 * 11 * 12
    assert pd.read_csv(folder / "pulido_regression.csv")["ours"].tolist() == pytest.approx(
        REFIT, rel=0.03
    )


def test_poonias_designs_rank_by_their_land(folder):
    """Energy brings nine tenths of the return, and Table 3 gives each design the same energy."""
    for _, rows in pd.read_csv(folder / "poonia_ranking.csv").groupby("irrigated"):
        assert rows["design"].drop_duplicates().tolist() == [
            "AVS-1",
            "AVS-4",
            "AVS-3",
            "AVS-5",
            "AVS-2",
        ]


def test_every_file_is_written(folder, found):
    assert sorted(path.name for path in folder.glob("[!.]*")) == sorted(
        [*found["files"], "reproduce.json"]
    )
    pictures = [name for name in found["files"] if name.endswith(".png")]
    assert {name.partition("_")[0] for name in pictures} == found["papers"].keys()
    assert all(imread(folder / name)[..., :3].std() > 0.05 for name in pictures)


def test_the_command_prints_and_exits_0(capsys, found):
    assert command(capsys, "reproduce", "poonia", "--json").json["papers"] == {
        "poonia": found["papers"]["poonia"]
    }
    outcome = command(capsys, "reproduce", "poonia")
    assert (outcome.code, outcome.err) == (0, "")
    assert re.search(
        r"LCC \(INR\): rainfed \* +24,022,220 +23,821,790 +23,821,790 +0 +238 +ok", outcome.out
    )


@pytest.mark.parametrize(
    ("paper", "setting"),
    [
        ("alam", "farm.crops.0.profit_per_ha=9000"),
        ("younas", "site.mask_ground_diffuse=true"),
        ("pulido", "array.transmittance=0.3"),
        ("poonia", "cash_flow.annual_energy_kwh=0"),
    ],
)
def test_the_values_are_computed_so_another_input_misses(capsys, paper, setting):
    outcome = command(capsys, "reproduce", paper, "--set", setting)
    assert outcome.code == 1
    assert "MISS" in outcome.out
    assert "no longer judge the papers" in outcome.err


def test_a_value_that_does_not_exist_is_a_miss():
    assert not Check("IRR", 18.81, np.nan, 0.01).record()["ok"]


@pytest.mark.slow
def test_pulidos_fit_in_the_other_hemisphere_is_the_mirror_of_cordobas():
    months = agvopt.load("cordoba-alcolea").spec.site.monthly_ghi_kwh_m2_day
    place = {
        "latitude_deg": -37.916,
        "longitude_deg": 0,
        "monthly_ghi_kwh_m2_day": [*months[6:], *months[:6]],
    }
    found = agvopt.reproduce("pulido", set={f"site.{key}": value for key, value in place.items()})
    assert (found["checked"], found["papers"]) == (False, {"pulido": []})
    # The Earth is nearer the sun in the southern summer, so the same GHI splits a little otherwise.
    assert [
        float(row["ours"]) for row in found["findings"]["pulido"][0]["rows"][:11]
    ] == pytest.approx(REFIT, rel=0.2)


def test_alam_takes_a_users_study(capsys):
    flags = set_flags({"economics.capex_per_kwp": 900})
    found = command(
        capsys, "reproduce", "alam", "younas", "--site", "greensboro", "--json", *flags
    ).json
    row = next(
        row for row in found["findings"]["alam"][0]["rows"] if (row["M_L"], row["p/h"]) == (20, 3)
    )
    study = agvopt.load("greensboro", {"economics.capex_per_kwp": 900})
    own = study.evaluate(orientation="vertical", pitch_m=6, elevation_m=0.5).metrics
    assert row["vertical, greensboro"] == pytest.approx(own["delta_fit_breakeven_pct"])
    assert found["papers"] == {"alam": [], "younas": []}
    assert "only the weather" in found["warnings"][-1]


def test_younas_takes_a_users_weather():
    found = agvopt.reproduce("younas", weather="sample:greensboro")
    own = agvopt.load(
        "lahore-tilted",
        {"site.latitude_deg": 36.1, "site.longitude_deg": -79.95, "site.utc_offset_h": -5},
        weather="sample:greensboro",
    )
    row = next(
        row for row in found["findings"]["younas"][0]["rows"] if row["farm"] == "tilted 20°, p/h 3"
    )
    assert row["m 0.6"] == pytest.approx(own.evaluate(pitch_m=6).metrics["ler"], abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["alm"], "Did you mean 'alam'"),
        (["poonia", "--weather", "sample:greensboro"], "agvopt finance FILE"),
        (["poonia", "--set", "site.albedo=0.3"], "cash_flow.tariff_per_kwh"),
        (["alam", "--set", "cash_flow.salvage=0"], "only poonia"),
        (["--set", "site.latitude_deg=50"], "its own weather"),
        (["pulido", "--set", "design.tilt_deg=10"], "the papers set it themselves"),
        (["alam", "--set", "economics.module_land_cost_ratio=7"], "the papers set it themselves"),
        (["younas", "--set", "farm.crops.0.sensitivity=0.1"], "the papers set it themselves"),
        (["--out", __file__], "cannot be made a folder"),
    ],
)
def test_bad_input_is_refused(capsys, arguments, words):
    outcome = command(capsys, "reproduce", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err
