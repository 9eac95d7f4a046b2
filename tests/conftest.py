from pathlib import Path

import pytest

from agvopt.evaluation import plugins

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture
def data_folder():
    """Real weather, price and field files, which are not part of the repository."""
    if not DATA.is_dir():
        pytest.skip("the folder of real data files is not beside the checkout")
    return DATA


@pytest.fixture(autouse=True)
def _forget_plugins(monkeypatch):
    monkeypatch.setattr(plugins, "_registered", {})


@pytest.fixture
def plain_pages(monkeypatch):
    """Drawing each run's page would take most of some tests' time."""
    monkeypatch.setattr("agvopt.report.pages.run.run_page", lambda *_: "<html>")
