"""A linear program that stops short of its optimum."""

import pytest
from scipy import optimize

import agvopt


def stopping(monkeypatch, methods):
    """HiGHS really stops, at a limit of no iterations."""
    solve = optimize.linprog

    def limited(*program, method, options):
        return solve(
            *program,
            method=method,
            options={"maxiter": 0, "presolve": False} if method in methods else options,
        )

    monkeypatch.setattr(optimize, "linprog", limited)


@pytest.mark.slow
def test_another_method_takes_over(monkeypatch):
    study = agvopt.load("greensboro-tracker")
    usual = study.schedule(step_min=60)
    stopping(monkeypatch, {"highs"})
    found = study.schedule(step_min=60)
    assert found.status == "ok"
    assert found.upper_bound == pytest.approx(usual.upper_bound, rel=1e-4)


def test_no_schedule_comes_of_a_program_that_no_method_solves(monkeypatch):
    stopping(monkeypatch, {"highs", "highs-ipm"})
    with pytest.raises(agvopt.InputError, match=r"could not finish its linear program.*limit"):
        agvopt.load("greensboro-tracker").schedule(step_min=60)
