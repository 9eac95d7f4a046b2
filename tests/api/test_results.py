"""A result's designs, plots and notebook views."""

from xml.etree import ElementTree

import numpy as np
import pytest

import agvopt

NAME = "<b>$x^{$"  # markup to a notebook, and broken mathematics to matplotlib
PLOTS = [
    "plot_front",
    "plot_convergence",
    "plot_light",
    "plot_monthly",
    "plot_cash_flow",
    "plot_energy",
]


@pytest.fixture(scope="module")
def study():
    crops = [{"name": NAME, "months": "Apr-Aug", "profit_per_ha": 6000, "sensitivity": 0.7}]
    settings = {
        "name": NAME,
        "farm.crops": crops,
        "design.pitch_m": {"min": 1, "max": 14},
        "search.evaluations": 300,
    }
    return agvopt.load("greensboro", set=settings)


@pytest.fixture(scope="module")
def result(study):
    return study.run(jobs=1)


@pytest.mark.parametrize("plot", PLOTS)
def test_a_plot_shows_in_a_notebook(result, plot):
    assert getattr(result, plot)()._repr_png_().startswith(b"\x89PNG")


def test_the_plots_hold_the_designs_own_numbers(study, result):
    row = result.evaluations.query("feasible").iloc[0]
    own = study.evaluate(
        **row[["orientation", "pitch_m", "tilt_deg", "elevation_m", "st_hours"]].dropna()
    )
    assert result.design(row.id).metrics == pytest.approx(own.metrics, nan_ok=True)
    assert result.plot_light(row.id).axes[0].lines[0].get_ydata() / 100 == pytest.approx(
        own.ground_profile
    )
    assert sum(
        bar.get_height() for bar in result.plot_monthly(row.id).axes[0].patches
    ) == pytest.approx(row.energy_mwh_ha)
    assert result.plot_cash_flow(row.id).axes[0].lines[0].get_ydata()[-1] == pytest.approx(
        row.npv_per_ha
    )
    assert result.plot_energy(row.id).axes[0].patches[-1].get_width() == pytest.approx(
        row.energy_mwh_ha
    )

    lines = result.plot_front("pitch_m", "y_crop").axes[0].lines
    shown = np.concatenate(
        [line.get_ydata() for line in lines if line.get_label().endswith("front")]
    )
    assert np.sort(shown) == pytest.approx(np.sort(100 * result.front.y_crop))


def test_a_notebook_shows_a_result_as_text_and_a_section_as_svg(result):
    assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
    drawing = ElementTree.fromstring(result.cross_section()._repr_svg_())
    assert f"{result.recommended.design['pitch_m']:.2f} m pitch" in "".join(drawing.itertext())


def test_a_run_without_a_folder_can_write_its_report(result, tmp_path):
    assert f"design {result.recommended.id}" in result.write_report(
        tmp_path / "page.html"
    ).read_text(encoding="utf-8")


def test_a_wrong_id_or_axis_is_refused(result):
    for wrong in (-1, 300, 1.5, "3", True):
        with pytest.raises(agvopt.InputError, match="from 0 to 299"):
            result.design(wrong)
    with pytest.raises(agvopt.InputError, match="collide"):
        result.cross_section(result.evaluations.gcr.isna().idxmax())
    with pytest.raises(agvopt.InputError, match=r"Did you mean.*pitch_m"):
        result.plot_front("pitch")


def test_an_infeasible_run_shows_what_it_tried():
    result = agvopt.load(
        "greensboro", set={"search.evaluations": 100, "constraints.y_crop.min": 0.99}
    ).run(jobs=1)
    assert result.recommended is None and "Why:" in result._repr_html_()
    assert len(result.plot_front().axes[0].lines[0].get_xdata()) == 100
    for method in (result.design, result.plot_convergence):
        with pytest.raises(agvopt.InputError, match="nothing"):
            method()
