"""A picked design has the figures that its run has for it, or the pick is refused with the
differences.
"""

import shutil

import numpy as np
import pytest

import agvopt
from agvopt.chain import plugins
from agvopt.runs.store import Store
from tests.helpers import command, set_flags
from tests.runs.support import write_prices, write_year

pytestmark = pytest.mark.usefixtures("plain_pages")

FEW = {"search.evaluations": 60, "search.population": 12}
FIELD = {"field.area_ha": 5, "field.table_length_m": 20, "farm.machine_width_m": 3}
FEATURES = [
    {"design.st_hours_by": "month"},
    {"design.st_hours_by": "crop", "design.delta_fit_pct": {"min": 0, "max": 40}},
    {"design.axis_height_m": {"min": 0.6, "max": 4}},
    {"design.dc_ac_ratio": 1.3},
    {"design.tracker.dc_ac_ratio": [1.1, 1.5], "design.max_rotation_deg": {"min": 40, "max": 60}},
    {"design.row_width_m": {"min": 1.5, "max": 3}, "reference.orientation": "same"},
    FIELD | {"design.row_bearing_deg": "longest-edge", "design.tracker.passes": [1, 2]},
    FIELD | {"design.row_bearing_deg": {"min": 0, "max": 360}, "design.passes": [2, 3]},
    {"design.tracking": "optimal", "design.crop_target": {"min": 0.6, "max": 0.9}},
]


def assert_is_row(evaluation, result, design_id):
    row = result.evaluations.iloc[design_id]
    design = {name: np.nan if value is None else value for name, value in evaluation.design.items()}
    assert {*design, *evaluation.metrics} == set(row.index) - {"id", "feasible"}
    assert design.pop("orientation") == row["orientation"]
    for name, value in (design | evaluation.metrics).items():
        assert value == pytest.approx(row[name], rel=1e-9, abs=1e-9, nan_ok=True), (design_id, name)
    assert evaluation.feasible == row["feasible"]
    assert not [text for text in evaluation.warnings if "evaluated again" in text]


@pytest.mark.slow_after_first
@pytest.mark.parametrize("seed", range(len(FEATURES)))
def test_any_id_has_the_figures_of_its_row(seed, tmp_path):
    settings = FEW | FEATURES[seed] | {"search.seed": seed}
    result = agvopt.load("greensboro", set=settings).run(tmp_path)
    outside_design = {
        key: value for key, value in settings.items() if not key.startswith(("design", "search"))
    }
    built = result.evaluations.dropna(subset="gcr")
    for design_id in built.groupby("orientation").sample(1, random_state=seed)["id"]:
        pick = f"{tmp_path}:{design_id}"
        assert_is_row(
            agvopt.load("greensboro", set=outside_design, pick=pick).evaluate(), result, design_id
        )
    assert_is_row(agvopt.load(tmp_path / "study.toml", pick=pick).evaluate(), result, design_id)


def test_every_command_refuses_a_study_that_lacks_the_runs_settings(tmp_path, capsys):
    run, settings = tmp_path / "run", {"field.max_kwp": 4000}
    result = agvopt.load(
        "greensboro-project", set=FEW | settings | {"design.tracking": "window"}
    ).run(run)
    pick = f"{run}:{result.evaluations['gcr'].first_valid_index()}"
    for flags in (
        ["evaluate", "--xlsx", tmp_path / "out.xlsx"],
        ["plan", "--out", tmp_path / "out"],
        ["schedule", "--out", tmp_path / "out.csv"],
        ["map", "--out", tmp_path / "out"],
        ["sensitivity"],
        ["finance"],
    ):
        refused = command(capsys, *flags, "greensboro-project", "--pick", pick)
        assert refused.code == 2
        assert "field.max_kwp was 4000.0 and is absent" in refused.err
        assert str(run / "study.toml") in refused.err
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
    row = result.evaluations.iloc[int(pick.rpartition(":")[2])]
    for study in ([run / "study.toml"], ["greensboro-project", *set_flags(settings)]):
        assert (
            command(capsys, "finance", *study, "--pick", pick, "--json").json["npv_per_ha"]
            == row["npv_per_ha"]
        )


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"farm.crops.0.profit_per_ha": 1}, "farm.crops.0.profit_per_ha was 1.0"),
        ({"constraints.y_crop": False}, "constraints.y_crop.min was absent"),
        ({"economics.land_rent_per_ha_year": 900}, "land_rent_per_ha_year was 900.0 and is absent"),
        ({"array.bifaciality.vertical": 0.9}, "array.bifaciality was"),
        ({"schedule.night_deg": 20}, "schedule.night_deg was 20.0"),
        ({"field": {"area_ha": 4}}, "field.area_ha was 4.0 and is absent"),
    ],
)
def test_a_setting_of_the_run_is_named_unless_it_is_given_again(settings, words, tmp_path):
    result = agvopt.load("greensboro", set=FEW | settings).run(tmp_path)
    for others in ({}, {"site.albedo": 0.3}):
        with pytest.raises(agvopt.InputError, match=words) as refusal:
            agvopt.load("greensboro", set=others, pick=tmp_path)
        assert "albedo" not in str(refusal.value)
    assert_is_row(
        agvopt.load("greensboro", set=settings, pick=tmp_path).evaluate(),
        result,
        result.recommended["id"],
    )


def test_what_the_same_command_sets_is_meant(tmp_path):
    run = tmp_path / "run"
    best = agvopt.load("greensboro", set=FEW | {"design.delta_fit_pct": 30}).run(run).recommended
    design = {name: value for name, value in best.design.items() if value is not None}
    for settings in (
        {"economics.tariff_per_kwh": 0.1},
        {"economics.prices": write_prices(tmp_path / "prices.csv")},
        {"site.weather": write_year(tmp_path / "dull.csv", 0.9)},
        {"farm.crops": [{"name": "kale", "months": "Mar-Oct", "sensitivity": 0.4}]},
        {"field.area_ha": 3},
    ):
        picked = agvopt.load("greensboro", set=settings, pick=run).evaluate().metrics
        assert picked == pytest.approx(
            agvopt.load("greensboro", set=settings).evaluate(**design).metrics, nan_ok=True
        )
        assert picked != pytest.approx(best.metrics, nan_ok=True)
    higher = agvopt.load("greensboro", set={"design.axis_height_m": 4}, pick=run).evaluate()
    assert (higher.metrics["axis_height_m"], higher.design["pitch_m"]) == (4, design["pitch_m"])


def test_data_files_count_by_their_content(tmp_path):
    own, run = tmp_path / "own", tmp_path / "run"
    own.mkdir()
    write_year(own / "year.csv", 0.9)
    (own / "farm.toml").write_text('include = ["greensboro"]\nsite.weather = "year.csv"\n')
    result = agvopt.load(own / "farm.toml", set=FEW).run(run)
    with pytest.raises(agvopt.InputError, match="holds other weather"):
        agvopt.load("greensboro", pick=run)
    moved = own.rename(tmp_path / "moved")
    assert_is_row(
        agvopt.load(moved / "farm.toml", pick=run).evaluate(), result, result.recommended["id"]
    )
    sent_on = agvopt.load(run / "study.toml", pick=run).evaluate()
    assert_is_row(sent_on, result, result.recommended["id"])
    assert "the copy that it stored" in sent_on.warnings[0]
    write_year(moved / "year.csv", 0.8)
    with pytest.raises(agvopt.InputError, match=r"year\.csv\) holds other weather"):
        agvopt.load(moved / "farm.toml", pick=run)


def test_the_users_models_must_be_the_runs(tmp_path, monkeypatch):
    def use(share):
        @agvopt.energy_model
        def soiled(design, site):
            return share * design["builtin_kwh_kwp"]

    agvopt.load("greensboro", set=FEW).run(tmp_path / "plain")
    use(0.8)
    agvopt.metric("rows")(lambda m: 100 / m["pitch_m"])
    result = agvopt.load("greensboro", set=FEW).run(tmp_path / "run")
    pick = f"{tmp_path / 'run'}:{result.evaluations['gcr'].first_valid_index()}"
    assert_is_row(
        agvopt.load("greensboro", pick=pick).evaluate(), result, int(pick.rpartition(":")[2])
    )
    with pytest.raises(agvopt.InputError, match="model 'soiled' is new"):
        agvopt.load("greensboro", pick=tmp_path / "plain")
    with pytest.raises(agvopt.InputError, match=r"model 'soiled' is missing.*study\.toml"):
        agvopt.load("greensboro", pick=pick, plugins=[])
    use(0.9)
    with pytest.raises(agvopt.InputError, match="model 'soiled' gives other values"):
        agvopt.load("greensboro", set={"site.albedo": 0.3}, pick=pick)
    monkeypatch.setattr(plugins, "_registered", {})
    use(0.8)
    assert (
        "metric 'rows' is left out" in agvopt.load("greensboro", pick=pick).evaluate().warnings[0]
    )


def test_a_combination_brings_its_swept_values(tmp_path):
    write_year(tmp_path / "a.csv"), write_year(tmp_path / "b.csv", 0.9)
    (tmp_path / "sweep.toml").write_text(
        'include = ["greensboro"]\n[sweep]\n"site.weather" = ["a.csv", "b.csv"]\n'
        '"constraints.y_crop" = [false]\n'
        '"farm.crops.tomato.profit_per_ha" = [100]\n"economics.land_cost_per_ha" = [5000]\n'
        '"design.tilt_deg" = [20]\n'
    )
    out = tmp_path / "out"
    result = agvopt.load(tmp_path / "sweep.toml", set=FEW).run(out, jobs=1)[1]
    for study in (
        "greensboro",
        tmp_path / "sweep.toml",
        out / "study.toml",
        result.folder / "study.toml",
    ):
        assert_is_row(
            agvopt.load(study, pick=out / "combination-002").evaluate(),
            result,
            result.recommended["id"],
        )
    (tmp_path / "other.toml").write_text('include = ["sweep.toml"]\nsite.albedo = 0.35\n')
    with pytest.raises(
        agvopt.InputError, match=r"run's: site\.albedo was 0\.2 and is 0\.35\. Give"
    ):
        agvopt.load(tmp_path / "other.toml", pick=result.folder)


def test_the_design_comes_from_the_store_also_of_a_killed_run(tmp_path):
    result = agvopt.load("greensboro", set=FEW).run(tmp_path / "run")
    (tmp_path / "bare").mkdir()
    shutil.copy(tmp_path / "run" / "run.sqlite", tmp_path / "bare")
    assert_is_row(
        agvopt.load("greensboro", pick=tmp_path / "bare").evaluate(),
        result,
        result.recommended["id"],
    )
    with Store.open(tmp_path / "bare" / "run.sqlite") as store:
        store.put({"summary": None})
    assert_is_row(
        agvopt.load("greensboro", pick=tmp_path / "bare").evaluate(),
        result,
        result.recommended["id"],
    )
    for wrong in (len(result.evaluations), -1, "best", "1.5"):
        with pytest.raises(agvopt.InputError, match="has no design"):
            agvopt.load("greensboro", pick=f"{tmp_path / 'bare'}:{wrong}")


@pytest.mark.parametrize("name", ["greensboro", "greensboro-project"])
def test_a_runs_study_keeps_its_placeholders_until_they_are_replaced(name, tmp_path):
    study = agvopt.load(name)
    text = study.file.to_toml()
    (tmp_path / "study.toml").write_text(text, newline="\r\n")
    again = agvopt.load(tmp_path / "study.toml").file
    assert again.resolved() == study.file.resolved()
    assert list(again.spec.constraints) == list(study.spec.constraints)
    assert (
        set(again.placeholders())
        == set(study.file.placeholders())
        > {"array.efficiency", "array.losses"}
    )
    (tmp_path / "study.toml").write_text(
        text.replace("\nefficiency = 0.21 ", "\nefficiency = 0.215 ")
    )
    edited = agvopt.load(tmp_path / "study.toml", set={"array.losses": 0.1}).file
    assert set(again.placeholders()) - set(edited.placeholders()) == {
        "array.efficiency",
        "array.losses",
    }
