"""Errors and warnings are data, and only the command line names its flags."""

import ast
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import agvopt
from agvopt.cli.flags import in_flags
from agvopt.notices import FIELD, Notice, Option, Setting
from agvopt.paths import without_folders

PACKAGE = Path(agvopt.__file__).parent
PARTS = sorted(one.name for one in PACKAGE.iterdir() if one.is_dir() or one.suffix == ".py")
PARTS = [name for name in PARTS if name not in ("__pycache__", "errors.py", "notices.py")]


def sources_in(part, pattern="*.py"):
    path = PACKAGE / part
    return [path] if path.is_file() else sorted(path.rglob(pattern))


def example():
    return Notice(
        "too-close",
        "{name!r} stands {pitch_m:.1f} m apart, not {min = 4}.",
        "Give {setting}, with {option.force}.",
        source=Option("set"),
        key="design.pitch_m",
        name="{option.out} {pitch_m}",
        pitch_m=np.float64(1.26),
        setting=Setting("design.pitch_m", {"min": 4, "max": 9.5}),
    )


def test_each_view_words_a_notice_and_a_users_text_stays_text():
    cause = "design.pitch_m: '{option.out} {pitch_m}' stands 1.3 m apart, not {min = 4}."
    in_python = "Give design.pitch_m = {min = 4, max = 9.5}, with `force`."
    assert example() == f"`set`: {cause} {in_python}"
    assert in_flags(example()) == (
        f'--set: {cause} Give --set "design.pitch_m={{min=4,max=9.5}}", with --force.'
    )
    assert example().document()["values"]["pitch_m"] == 1.26


def test_an_error_keeps_its_data_between_processes_and_inside_another():
    error = pickle.loads(pickle.dumps(agvopt.InputError(example())))
    assert (error.code, error.key, str(error)) == ("too-close", "design.pitch_m", example())
    outer = Notice("failed", "It failed: {reason}", reason=error)
    assert in_flags(outer) == f"It failed: {in_flags(example())}"
    assert Notice.from_document(outer.document()) == outer


def test_no_folder_is_left_in_a_notices_data():
    file = Path("/home/my name/my farm/w.csv")
    notice = Notice("gap", "Unlike {other}, it has a gap.", source=file, other=file)
    assert "my" not in str(without_folders(notice).document())
    assert without_folders(notice) == "w.csv: Unlike w.csv, it has a gap."


def faults_of_call(call):
    """What is wrong with one call of `Notice` or of an error that takes the same arguments."""
    if len(call.args) == 1:
        is_sentence = isinstance(call.args[0], ast.Constant | ast.JoinedStr | ast.BinOp)
        return ["a sentence with no code"] if is_sentence else []
    code, *templates = call.args
    faults = []
    if isinstance(code, ast.Constant) and not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", code.value):
        faults.append(f"{code.value!r} is no code")
    given = {keyword.arg for keyword in call.keywords}
    for node in (node for template in templates for node in ast.walk(template)):
        if isinstance(node, ast.JoinedStr):
            faults.append("an f-string hides its values")
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and None not in given:
            names = {field["name"] for field in FIELD.finditer(node.value)} - given
            faults += [f"no value for {name}" for name in names if "." not in name]
    return faults


@pytest.mark.parametrize("part", PARTS)
def test_every_notice_has_a_code_and_its_values(part):
    faults = []
    for path in sources_in(part):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if not isinstance(node, ast.Call) or not node.args:
                continue
            name = getattr(node.func, "id", getattr(node.func, "attr", ""))
            if name in ("Notice", "InputError", "DiskError"):
                faults += [f"{path.name}:{node.lineno}: {one}" for one in faults_of_call(node)]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("part", [name for name in PARTS if name != "cli"])
def test_no_flag_is_named_outside_the_command_line(part):
    flags = {
        flag
        for path in sources_in("cli")
        for flag in re.findall(r"--[a-z][a-z-]+", path.read_text(encoding="utf-8"))
    }
    flags |= {"--out", "--jobs", "--scheduler"}  # Typer names these after their arguments
    files = {path for kind in ("*.py", "*.html", "*.js") for path in sources_in(part, kind)}
    named = [
        f"{path.name}:{number}: {flag}"
        for path in sorted(files)
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
        for flag in re.findall(r"(?<![\w(-])--[a-z][a-z-]+", line)
        if flag in flags and not line.startswith("_FORMER_STORED_SET = ")  # old stores hold it
    ]
    assert not named, "\n".join(named)
