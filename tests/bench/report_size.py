"""Size of a run's report, its share of the run's processor time, and how soon Chromium shows it.

Run: python -m tests.bench.report_size [--algorithm grid] [EVALUATIONS ...]
"""

import argparse
import resource
import shutil
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

from playwright.sync_api import sync_playwright

import agvopt
from agvopt.runs import outputs

MOST_MB, MOST_SHARE = 10, 0.1
SHARE_JUDGED_FROM = 100_000  # evaluations; the page costs about the same for any search
CASES = {
    "greensboro": {},
    "3 objectives, monthly hours": {
        "objectives": {"y_crop": "max", "energy_mwh_ha": "max", "profit_per_ha": "max"},
        "design.st_hours_by": "month",
    },
}


def timed_run(settings, folder):
    """Processor seconds of the whole run, and of writing its page; and the designs that it
    tried.
    """
    study, write, page_s = agvopt.load("greensboro", set=settings), outputs.page_of, []

    def timed_write(*arguments):
        start = time.process_time()
        page = write(*arguments)
        page_s.append(time.process_time() - start)
        return page

    start = time.process_time()
    with patch.object(outputs, "page_of", timed_write):
        found = study.run(out=folder, jobs=1)
    return time.process_time() - start, sum(page_s), found.summary["evaluations"]


def opening_s(browser, path):
    """Processor seconds that the page's own thread takes to load and draw it."""
    page = browser.new_page(offline=True)
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})
    page.goto(path.as_uri())
    page.wait_for_selector("#front-chart .design")
    metrics = {
        one["name"]: one["value"] for one in session.send("Performance.getMetrics")["metrics"]
    }
    page.close()
    return metrics["TaskDuration"]


def main(sizes, algorithm):
    missed = False
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        timed_run({"search.evaluations": 100}, Path(scratch, "least"))
        least_s = min(opening_s(browser, Path(scratch, "least", "report.html")) for _ in range(3))
        print(
            f"{'':28} evaluations  page MB  run s  page s  share  opens s  × a 100-design page  "
            "peak MB"
        )
        for evaluations in sizes:
            for name, settings in CASES.items():
                folder = Path(scratch, "run")
                search = {"search.evaluations": evaluations, "search.algorithm": algorithm}
                run_s, page_s, tried = timed_run(settings | search, folder)
                size_mb = (folder / "report.html").stat().st_size / 1e6
                open_s = min(opening_s(browser, folder / "report.html") for _ in range(3))
                peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
                print(
                    f"{name:28} {tried:11,} {size_mb:8.2f} {run_s:6.1f} {page_s:7.2f} "
                    f"{page_s / run_s:6.1%} {open_s:8.2f} {open_s / least_s:20.1f} {peak_mb:8.0f}",
                    flush=True,
                )
                missed |= size_mb > MOST_MB or (
                    evaluations >= SHARE_JUDGED_FROM and page_s / run_s > MOST_SHARE
                )
                shutil.rmtree(folder)
    return int(missed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("sizes", nargs="*", type=int, default=[20_000, 100_000])
    parser.add_argument("--algorithm", default="nsga2")
    sys.exit(main(**vars(parser.parse_args())))
