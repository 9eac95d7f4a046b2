"""A study from a dict, and a search that is seeded, watched and stopped."""

import pickle
import threading

import moocore
import pandas as pd
import pytest

import agvopt
from agvopt.runs import run as run_module
from tests.helpers import TRACKER

pytestmark = pytest.mark.usefixtures("plain_pages")
OBJECTIVES = ["ler", "profit_per_ha"]


@pytest.fixture(scope="module")
def study():
    return agvopt.load("greensboro", set={"search.evaluations": 1200}, plugins=[])


@pytest.fixture(scope="module")
def earlier(study):
    return study.run(jobs=1)


def hypervolume(front, corner):
    return moocore.hypervolume(front[OBJECTIVES].to_numpy(), ref=corner, maximise=True)


def test_a_dict_gives_what_the_same_file_gives(tmp_path):
    tables = {"include": ["problems/greensboro"], "economics": {"tariff_per_kwh": 0.09}}
    tables["array.losses"] = 0.1
    file = tmp_path / "study.toml"
    file.write_text(
        'include = ["problems/greensboro"]\neconomics.tariff_per_kwh = 0.09\narray.losses = 0.1'
    )
    assert agvopt.load(tables).file.resolved() == agvopt.load(file).file.resolved()
    assert list(tables) == ["include", "economics", "array.losses"]
    with pytest.raises(agvopt.InputError, match="Did you mean 'losses'") as refused:
        agvopt.load(tables | {"array": {"loses": 0.1}})
    assert refused.value.key == "array.loses"


def test_a_change_of_price_reads_no_file_and_builds_no_sun_bins(study, monkeypatch):
    before = study.evaluate(**TRACKER).metrics
    monkeypatch.setattr("agvopt.models.light.sun_bins.bin_periods", pytest.fail)
    dearer = study.changed({"economics.tariff_per_kwh": 0.09, "farm.crops.rye.profit_per_ha": 9})
    assert dearer.site.weather is study.site.weather
    (table,) = dearer.evaluate_many(pd.DataFrame([TRACKER])).itertuples()
    assert table.revenue_per_kwp == pytest.approx(1.5 * before["revenue_per_kwp"])
    assert study.evaluate(**TRACKER).metrics == before


def test_the_first_front_is_that_of_the_seeds_and_the_last_is_the_results(study, earlier):
    fronts = []
    dearer = study.changed({"economics.tariff_per_kwh": 0.08})
    result = dearer.run(jobs=1, start=earlier, on_front=fronts.append)
    pd.testing.assert_frame_equal(fronts[-1], result.front)
    assert fronts[0].id.max() < result.summary["stages"]["seeds"]["evaluations"]

    designs = earlier.front[["orientation", "pitch_m", "elevation_m", "tilt_deg", "st_hours"]]
    again = dearer.evaluate_many(designs).query("feasible")
    corner = again[OBJECTIVES].min() - [0.01, 1000]
    volumes = [hypervolume(front, corner) for front in fronts]
    assert volumes == sorted(volumes) and volumes[-1] > volumes[0]
    assert volumes[0] >= 0.995 * hypervolume(again, corner)


@pytest.mark.parametrize(
    "settings",
    [
        {"design.pitch_m": {"min": 9, "max": 12, "step": 0.5}},
        {"design.orientation": "vertical", "constraints.y_pv": False},
        {"design.st_hours_by": "crop", "design.dc_ac_ratio": {"min": 1, "max": 1.5}},
        {"search.algorithm": "grid"},
    ],
)
def test_seeds_are_moved_into_the_new_studys_ranges(study, earlier, settings):
    other = study.changed(settings | {"search.evaluations": 300})
    for start in (earlier, earlier.front):
        result = other.run(jobs=1, start=start)
        assert result.summary["stages"]["seeds"]["evaluations"] > 0
        for space in result.problem().subspaces:
            tried = result.evaluations.query("orientation == @space.orientation")
            for name, domain in space.free.items():
                assert tried[name].between(domain.low, domain.high).all()
                assert not domain.step or (tried[name] % domain.step == 0).all()
        assert set(result.evaluations.orientation) <= set(other.spec.design.orientation)


def test_a_stopped_run_returns_what_it_has_and_resumes_to_the_same_end(study, earlier, tmp_path):
    stop = threading.Event()
    stopped = study.run(
        tmp_path, jobs=1, stop=stop, on_front=lambda front: len(front) and stop.set()
    )
    assert stopped.status == "interrupted" and len(stopped.front) and stopped.recommended
    assert len(stopped.evaluations) < len(earlier.evaluations)
    resumed = study.run(tmp_path, jobs=1, resume=True, stop=threading.Event())
    pd.testing.assert_frame_equal(resumed.evaluations, earlier.evaluations, check_exact=True)


@pytest.mark.parametrize("settings", [{}, {"sweep": {"array.losses": [0.1, 0.2]}}])
def test_a_run_that_is_stopped_beforehand_tries_nothing(study, settings):
    stop = threading.Event()
    stop.set()
    result = study.changed(settings).run(jobs=1, stop=stop)
    assert result.status == "interrupted"
    assert list(result) == [None, None] if settings else result.front.empty


def test_a_search_is_explained_only_when_that_is_asked_for(study, monkeypatch):
    calls = []
    explain = run_module.explain
    monkeypatch.setattr(run_module, "explain", lambda *given: calls.append(1) or explain(*given))
    result = study.changed({"search.evaluations": 300}).run(jobs=1)
    assert (result.status, len(result.evaluations), calls) == ("ok", 300, [])
    assert pickle.loads(pickle.dumps(result)).summary == result.summary
    assert calls == [1]


def test_options_that_cannot_be_honoured_are_refused(study, earlier, tmp_path):
    swept = study.changed({"sweep": {"array.losses": [0.1, 0.2]}})
    for run, code in [
        (lambda: swept.run(start=earlier), "not-for-a-sweep"),
        (lambda: study.run(tmp_path, resume=True, start=earlier), "options-conflict"),
        (lambda: study.run(start="runs/a"), "wrong-type"),
        (lambda: study.run(stop=True), "wrong-type"),
    ]:
        with pytest.raises(agvopt.InputError) as refused:
            run()
        assert refused.value.code == code


def test_a_seeded_run_resumes_to_the_same_end(study, earlier, tmp_path):
    dearer = study.changed({"economics.tariff_per_kwh": 0.08, "search.evaluations": 600})
    stop = threading.Event()
    dearer.run(
        tmp_path, start=earlier, stop=stop, progress=lambda done, _: done > 330 and stop.set()
    )
    resumed = dearer.run(tmp_path, resume=True)
    pd.testing.assert_frame_equal(resumed.evaluations, dearer.run(start=earlier).evaluations)


@pytest.mark.parametrize(
    ("columns", "code"),
    [
        ({"orientation": ["tilted"], "pitch": [7]}, "no-designs"),
        ({"pitch_m": [7]}, "no-designs"),
        ({"orientation": ["tilted"], "tilt_deg": ["x"]}, "not-a-number"),
    ],
)
def test_a_table_that_holds_no_seeds_is_refused(study, columns, code):
    with pytest.raises(agvopt.InputError) as refused:
        study.run(start=pd.DataFrame(columns))
    assert refused.value.code == code


def test_no_change_is_ignored_in_silence(study):
    wide = study.changed({"design.row_width_m": 4}).changed({"array.row_width_m": 3})
    assert "array.row_width_m" in [notice.key for notice in wide.evaluate(**TRACKER).warnings]
    swept = study.changed({"sweep": {"array.losses": [0.1, 0.2]}})
    assert swept.changed({"array.losses": 0.3}).spec.sweep == {"array.losses": [0.3]}
    assert swept.changed({"sweep": None, "search.evaluations": 100}).run().status == "ok"
    with pytest.raises(agvopt.InputError, match="Give a dict"):
        study.changed("array.losses=0.3")
