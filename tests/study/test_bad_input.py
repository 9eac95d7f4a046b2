"""Each mistake gets one message that names the file, the key and the fix, and exit code 2."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import agvopt
from tests.helpers import command

DESIGN = '[design]\norientation = "tracker"\npitch_m = 6\nelevation_m = 2\nst_hours = 8\n'
CROP = '[[farm.crops]]\nname = "{}"\nmonths = "{}"\nsensitivity = 0.5\n'
FAULTS = {
    "misspelt key": (DESIGN + "[array]\nefficency = 0.2", ["array.efficency", "efficiency"]),
    "misspelt table": (DESIGN + "[economcs]\ntariff_per_kwh = 0.2", ["economcs", "economics"]),
    "misspelt metric": (DESIGN + "[constraints]\ny_crops = {min = 0.7}", ["y_crops", "y_crop'"]),
    "percentage bound": (
        DESIGN + "[constraints]\ny_pv = {min = 80}",
        ["constraints.y_pv.min", "0.8", "80%"],
    ),
    "percentage key": (DESIGN + "[array]\nlosses = 14", ["array.losses", "0.14"]),
    "range upside down": ("[design]\npitch_m = {min = 9, max = 5}", ["design.pitch_m", "above"]),
    "bound upside down": (
        DESIGN + "[constraints]\ny_pv = {min = 0.9, max = 0.8}",
        ["constraints.y_pv", "above"],
    ),
    "colliding rows": (DESIGN.replace("= 6", "= 1.5"), ["design.pitch_m", "collide"]),
    "overlapping seasons": (
        DESIGN + CROP.format("a", "Apr-Aug") + CROP.format("b", "Aug-Oct"),
        ["'a'", "'b'", "share"],
    ),
    "NaN": (DESIGN + "[site]\nalbedo = nan", ["site.albedo"]),
    "NaN in a range": ("[design]\npitch_m = {min = nan, max = 5}", ["design.pitch_m"]),
    "broken TOML": ("[design\n", ["line 2"]),
}


def refusal(capsys, *arguments):
    done = command(capsys, *arguments)
    assert (done.code, done.out) == (2, "")
    assert done.err.startswith("error: ")
    assert done.err.count("\n") == 1
    return done.err


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_study_is_named(fault, tmp_path, capsys):
    text, words = FAULTS[fault]
    (tmp_path / "farm.toml").write_text(f'include = ["problems/greensboro"]\n{text}\n')
    message = refusal(capsys, "evaluate", tmp_path / "farm.toml", "--json")
    assert [word for word in ["farm.toml", *words] if word not in message] == [], message


def test_missing_files(tmp_path, capsys):
    assert "greensboro" in refusal(capsys, "run", "greensbro")
    assert "gone.epw" in refusal(
        capsys, "run", "greensboro", "--weather", "gone.epw", "--out", tmp_path / "run"
    )
    (tmp_path / "farm.toml").write_text('include = ["gone.toml"]')
    assert "include: gone.toml" in refusal(capsys, "run", tmp_path / "farm.toml")
    assert not (tmp_path / "run").exists()


def test_an_include_cycle(tmp_path, capsys):
    (tmp_path / "a.toml").write_text('include = ["b"]')
    (tmp_path / "b.toml").write_text('include = ["a.toml"]')
    assert "cycle" in refusal(capsys, "run", tmp_path / "a.toml")


@pytest.mark.parametrize("where", ["farm", "base"])
def test_an_unknown_format(where, tmp_path, capsys):
    for name, include in (("farm", "base"), ("base", "greensboro")):
        (tmp_path / f"{name}.toml").write_text(
            f'format = {2 if name == where else 1}\ninclude = ["{include}"]'
        )
    assert f"{where}.toml: format" in refusal(capsys, "run", tmp_path / "farm.toml")


def test_evaluate_needs_one_value_per_variable(capsys):
    assert "--pick" in refusal(capsys, "evaluate", "greensboro")


KEYS = [
    f"{table}.{key}"
    for table, keys in agvopt.load("greensboro-tracker").file.resolved().items()
    if isinstance(keys, dict)
    for key in keys
]
ATOMS = st.one_of(
    st.floats(),
    st.integers(-5, 500),
    st.booleans(),
    st.sampled_from(["", "80%", "x", "tilted", "max"]),
)
VALUES = st.one_of(
    ATOMS,
    st.lists(ATOMS, max_size=2),
    st.dictionaries(st.sampled_from(["min", "max", "step"]), ATOMS),
)


@pytest.mark.slow
@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(key=st.sampled_from(KEYS), value=VALUES)
def test_any_setting_gives_numbers_or_an_input_error(key, value):
    try:
        metrics = agvopt.load("greensboro-tracker", set={key: value}).evaluate().metrics
    except agvopt.InputError:
        return
    assert all(
        0 <= metrics[name] < 1e6
        for name in ("energy_kwh_kwp", "y_pv", "y_crop", "ground_light", "ler")
    )


@pytest.mark.parametrize(
    ("settings", "code", "key"),
    [
        ({"array.efficency": 0.2}, "unknown-key", "array.efficency"),
        ({"array.losses": {"tilted": 14}}, "percentage-for-fraction", "array.losses.tilted"),
        ({"site.albedo": [0.2] * 11 + [-1]}, "too-small", "site.albedo"),
        ({"site.sky": "blue"}, "not-a-choice", "site.sky"),
        (
            {"design.tracker.st_hours_rye": {"mn": 1}},
            "unknown-key",
            "design.tracker.st_hours_rye.mn",
        ),
        ({"farm.crops.rye.share": 0}, "too-small", "farm.crops.1.share"),
        ({"design.passes": 2}, "key-needs-another", "design.passes"),
        ({"constraints.dscr.min": 1}, "metric-needs-feature", "constraints.dscr"),
    ],
)
def test_an_error_has_its_code_and_its_whole_key(settings, code, key):
    with pytest.raises(agvopt.InputError) as error:
        agvopt.load("greensboro", set=settings)
    assert (error.value.code, error.value.key) == (code, key)
    assert error.value.fix
    crop = " (crop 'rye')" if key.startswith("farm.crops") else ""
    assert str(error.value).startswith(f"`set`: {key}{crop}: ")
