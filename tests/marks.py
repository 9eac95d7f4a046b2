"""Marks that keep the default test run short."""

import pytest


def slow_after_first(cases):
    """The cases of a parametrized test, with all but the first marked slow.

    A tuple holds one value for each of the test's parameters.
    """
    first, *others = cases
    return [first, *(_slow(case if isinstance(case, tuple) else (case,)) for case in others)]


def _slow(values):
    return pytest.param(*values, marks=pytest.mark.slow)
