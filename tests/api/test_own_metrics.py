"""`@agvopt.metric` and `--plugin`."""

import numpy as np
import pandas as pd
import pytest

import agvopt
from tests.helpers import TRACKER, command, set_flags

PLUGIN = '''
import agvopt

SPAN_M = 6

@agvopt.metric("posts_per_ha", unit="1/ha")
def posts_per_ha(m):
    """Posts on a hectare."""
    print("counting")
    return 10_000 / (m["pitch_m"] * SPAN_M)
'''
GOALS = [
    "--set",
    'objectives={posts_per_ha = "min", ler = "max"}',
    "--set",
    "constraints.posts_per_ha={min = 150}",
]


@pytest.fixture
def plugin(tmp_path):
    (tmp_path / "posts.py").write_text(PLUGIN)
    return tmp_path / "posts.py"


def test_a_plugins_metric_steers_a_search_whatever_the_jobs(plugin, tmp_path, capsys):
    for jobs in (1, 2):
        arguments = ["--plugin", plugin, "--jobs", jobs, "--out", tmp_path / str(jobs), *GOALS]
        assert command(
            capsys, "run", "greensboro", *arguments, "--set", "search.evaluations=400", "--json"
        ).json
    front = pd.read_csv(tmp_path / "2" / "front.csv")
    np.testing.assert_allclose(front.posts_per_ha, 10_000 / 6 / front.pitch_m)
    assert 150 - 1e-9 <= front.posts_per_ha.min() < 160
    assert (tmp_path / "1" / "front.csv").read_bytes() == (
        tmp_path / "2" / "front.csv"
    ).read_bytes()


@pytest.mark.slow
def test_a_plugins_metric_reaches_the_workers_of_a_sweep(plugin, tmp_path, capsys):
    swept = set_flags({"search.evaluations": 100, "sweep": '{"site.albedo" = [0.1, 0.3]}'})
    arguments = ["--plugin", plugin, "--jobs", 2, "--out", tmp_path / "sweep", *GOALS, *swept]
    assert command(capsys, "run", "greensboro", *arguments).code == 0
    table = pd.read_csv(tmp_path / "sweep" / "sweep.csv")
    np.testing.assert_allclose(table.posts_per_ha, 10_000 / 6 / table.pitch_m)


def test_a_run_opens_and_draws_without_its_plugin(plugin, tmp_path, capsys, monkeypatch):
    arguments = [
        "--plugin",
        plugin,
        "--out",
        tmp_path / "run",
        *GOALS,
        "--set",
        "search.evaluations=200",
    ]
    command(capsys, "run", "greensboro", *arguments)
    page = (tmp_path / "run" / "report.html").read_bytes()
    monkeypatch.setattr("agvopt.chain.plugins._registered", {})
    assert command(capsys, "report", tmp_path / "run").code == 0
    assert (tmp_path / "run" / "report.html").read_bytes() == page
    opened = agvopt.open_run(tmp_path / "run")
    assert opened.design().metrics["posts_per_ha"] == pytest.approx(
        10_000 / 6 / opened.recommended.design["pitch_m"]
    )
    assert opened.plot_front().axes[0].get_xlabel().startswith("posts_per_ha")


def test_a_plugin_that_prints_leaves_json_alone(plugin, capsys):
    done = command(
        capsys,
        "evaluate",
        "greensboro",
        *set_flags(TRACKER, "design."),
        "--plugin",
        plugin,
        "--json",
    )
    assert (
        done.json["metrics"]["posts_per_ha"] == pytest.approx(10_000 / 36)
        and "counting" in done.err
    )


def test_finance_prices_a_study_whose_goals_name_a_plugins_metric(plugin, tmp_path, capsys):
    (tmp_path / "study.toml").write_text(
        'include = ["studies/greensboro", "objectives/terms-us-ppa"]'
    )
    asked = "finance", tmp_path / "study.toml", *set_flags(TRACKER, "design."), "--json"
    without = command(capsys, *asked).json
    assert (
        command(capsys, *asked, *GOALS, "--plugin", plugin).json["cash_flow"]
        == without["cash_flow"]
    )


def test_a_metric_sees_the_orientation_and_earlier_metrics_even_in_a_study_loaded_before():
    study = agvopt.load("greensboro")
    study.evaluate(**TRACKER)
    agvopt.metric("drives")(
        lambda m: np.where(m["orientation"] == "tracker", 100 / m["pitch_m"], 0)
    )
    agvopt.metric("motors")(lambda m: 2 * m["drives"])
    table = study.evaluate_many([TRACKER | {"pitch_m": 5}, TRACKER | {"orientation": "vertical"}])
    assert table.motors.tolist() == [40, 0]


def doubles_in_place(m):
    pitch_m = m["pitch_m"]
    pitch_m *= 2
    return pitch_m


@pytest.mark.parametrize(
    "function",
    [
        lambda m: m["pich_m"],
        lambda m: [1, 2, 3],
        lambda m: "many",
        lambda m: None,
        doubles_in_place,
    ],
)
def test_a_faulty_function_is_named(function):
    agvopt.metric("mine")(function)
    with pytest.raises(agvopt.InputError, match=r"metric 'mine'.*one number per design"):
        agvopt.load("greensboro").evaluate(**TRACKER)


@pytest.mark.parametrize(
    "name", ["ler", "pitch_m", "id", "y_crop_tomato", "two words", "=1+1", doubles_in_place]
)
def test_a_name_must_be_free_and_plain(name):
    with pytest.raises(agvopt.InputError, match="name"):
        agvopt.metric(name)(doubles_in_place)
        agvopt.load("greensboro")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (None, "no such file"),
        ("import agvopt\n1 / 0", "line 2: it raised ZeroDivisionError"),
        ("def (", "SyntaxError"),
    ],
)
def test_a_faulty_plugin_is_one_message(text, said, tmp_path, capsys):
    if text:
        (tmp_path / "mine.py").write_text(text)
    done = command(capsys, "evaluate", "greensboro-tracker", "--plugin", tmp_path / "mine.py")
    assert done.code == 2 and said in " ".join(done.err.split()) and "Traceback" not in done.err
