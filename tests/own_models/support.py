"""Studies with a user's models, and plugin files."""

import textwrap

import agvopt
from tests.helpers import set_flags

QUICK = {"search.evaluations": 400, "search.population": 30}


def load(*plugins, name="greensboro", **settings):
    """`search__seed=2` sets `search.seed`."""
    dotted = {key.replace("__", "."): value for key, value in settings.items()}
    return agvopt.load(name, set=QUICK | dotted, plugins=plugins)


def write_plugin(folder, text, name="plugin.py"):
    (folder / name).write_text("import agvopt\n" + textwrap.dedent(text))
    return ["--plugin", folder / name]


def run_flags(out, **settings):
    dotted = {key.replace("__", "."): value for key, value in settings.items()}
    return ["run", "greensboro", "--out", out, *set_flags(QUICK | dotted)]


def forget_plugins(monkeypatch):
    monkeypatch.setattr("agvopt.chain.plugins._registered", {})
