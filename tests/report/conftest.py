import os
import shutil

import pytest

import agvopt
from tests.report.support import small_run


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """Loose bounds, so that every orientation has feasible designs."""
    return small_run(
        tmp_path_factory.mktemp("run"),
        constraints__y_pv={"min": 0.6},
        # so that some designs need no premium
        **{f"farm__crops__{at}__cost_per_ha": 0 for at in (0, 1)},
        objectives={"y_crop": "max", "energy_mwh_ha": "max"},
    )


# Playwright keeps an event loop running, which other modules' tests must not meet.
@pytest.fixture(scope="module")
def browser():
    give_up = pytest.fail if os.environ.get("CI") else pytest.skip
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        give_up("no browser: install chromium")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        give_up("no browser driver: install playwright")
    with sync_playwright() as driver:
        launched = driver.chromium.launch(
            executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )
        yield launched
        launched.close()


@pytest.fixture
def show(browser):
    """Opens a folder's report with the network off.

    Any console message, error or request then fails the test.
    """
    context, faults = browser.new_context(offline=True), []
    context.set_default_timeout(20_000)

    def opened(folder, width=1200):
        page, address = context.new_page(), (folder / "report.html").as_uri()

        def is_own(url):
            return url.startswith("data:") or (
                url.startswith(folder.as_uri()) and "/report.html" in url
            )

        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda one: is_own(one.url) or faults.append(one.url))
        page.goto(address)
        return page

    yield opened
    for page in context.pages:
        page.evaluate("0")  # delivers the events that are on their way
    context.close()
    assert faults == []


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    swept = {
        "economics.module_land_cost_ratio": [10, 30],
        "constraints.y_crop": [{"min": 0.7}, {"min": 0.99}],
    }
    return small_run(tmp_path_factory.mktemp("sweep"), search__evaluations=150, sweep=swept)


@pytest.fixture(scope="session")
def scheduled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("schedule")
    study = agvopt.load("greensboro-tracker", set={"schedule.block_days": 60})
    study.schedule(step_min=60, front=2, out=folder / "angles.csv")
    return folder
