"""Rates of return and payback against closed forms, and against the roots of the NPV's
polynomial.
"""

import numpy as np
import pytest

from agvopt.models.finance.cash_flow import CashFlow, count_rates_of_return, returns
from agvopt.models.finance.horizon import Horizon


def returns_of(net, discount_rate=0.1):
    net = np.array(net, dtype=float, ndmin=2)
    return returns(
        Horizon(discount_rate, 0.0, net.shape[1] - 1),
        CashFlow({"paid": (-net).clip(0)}, {"earned": net.clip(0)}),
    )


def rate_and_count(net, discount_rate=0.1):
    return returns_of(net, discount_rate).irr[0], count_rates_of_return(np.array(net, dtype=float))


def with_rates(*rates):
    """Yearly amounts whose NPV is zero at just these rates."""
    return -1000 * np.poly(1 + np.array(rates))


def random_flows(seed):
    random = np.random.default_rng(seed)
    years, size = int(random.choice([1, 2, 5, 25, 60, 100])), 10.0 ** random.choice([0, 3, 7, 12])
    horizon = Horizon(
        random.uniform(-0.1, 0.3), random.uniform(0, 0.05), years, *random.uniform(-0.05, 0.15, 2)
    )
    replacements = [
        (random.integers(1, years + 1), size * random.uniform(0, 2))
        for _ in range(random.integers(4))
    ]
    salvage = size * random.normal() * random.choice([0, 0.1, 3])
    costs = horizon.costs(
        size * random.uniform(0, 1), size * random.uniform(0, 0.1), salvage, replacements
    )
    benefits = {
        "energy": np.outer(
            size * random.uniform(0, 0.3), horizon.revenue_index * horizon.module_output
        ),
        "crops": np.outer(size * random.normal(0, 0.02), horizon.revenue_index),
    }
    return horizon, costs[None], benefits


@pytest.mark.slow
def test_the_rate_of_return_is_the_first_root_on_the_npvs_side_for_random_plants():
    counts = set()
    for seed in range(600):
        horizon, costs, benefits = random_flows(seed)
        net = (sum(benefits.values()) - costs)[0]
        roots = np.roots(net[::-1])
        rates = (
            1 / roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 1e-4) & (roots.real < 1e3)]
            - 1
        )
        above = rates > horizon.discount_rate
        first = (
            min(rates[above], default=np.nan)
            if net @ horizon.discount >= 0
            else max(rates[~above], default=np.nan)
        )
        found = returns(horizon, CashFlow({"plant": costs}, benefits))
        assert count_rates_of_return(net) == len(rates), seed
        assert found.irr[0] == pytest.approx(first, abs=1e-7, nan_ok=True), seed
        counts.add(len(rates))
    assert counts >= {0, 1, 2, 3}


def test_payback_is_where_the_balance_of_random_plants_first_reaches_zero():
    never = 0
    for seed in range(300):
        horizon, costs, benefits = random_flows(seed)
        years = np.arange(costs.shape[1])
        balance = np.cumsum(
            (sum(benefits.values()) - costs)[0] / (1 + horizon.discount_rate) ** years
        )
        payback = returns(horizon, CashFlow({"plant": costs}, benefits)).payback_years[0]
        if (balance < 0).all():
            never += 1
            assert np.isnan(payback), seed
        else:
            first = np.argmax(balance >= 0)
            assert payback == pytest.approx(
                first - balance[first] / (balance[first] - balance[first - 1])
            ), seed
    assert 30 < never < 270


@pytest.mark.parametrize("rate", [-0.9, -0.2, 0.0, 0.07, 3.0, 500.0])
def test_a_bond_at_par_returns_its_coupon(rate):
    assert rate_and_count([-100, *[100 * rate] * 9, 100 * (1 + rate)]) == pytest.approx(
        (rate, 1), rel=1e-9, abs=1e-12
    )


@pytest.mark.parametrize(
    ("discount_rate", "rate"), [(0.0, 0.1), (0.19, 0.1), (0.21, 0.5), (0.9, 0.5)]
)
def test_of_several_roots_the_one_given_clears_the_discount_rate_just_if_the_npv_does(
    discount_rate, rate
):
    assert rate_and_count(with_rates(0.1, 0.2, 0.5), discount_rate) == pytest.approx((rate, 3))


def test_two_roots_a_hundredth_of_a_point_apart_are_both_found():
    assert rate_and_count(with_rates(0.1, 0.1001), 0.12) == pytest.approx((0.1001, 2))


def test_an_npv_that_only_touches_zero_has_one_root():
    assert count_rates_of_return(with_rates(0.25, 0.25)) == 1


@pytest.mark.parametrize("net", [[-100, -5, -5], [0, 5, 5], [0, 0, 0], [-100, 230, -133]])
def test_no_root_gives_no_rate(net):
    assert rate_and_count(net) == pytest.approx((np.nan, 0), nan_ok=True)


def test_a_plant_that_just_breaks_even_pays_back_in_its_last_year():
    instalment = 100 * 0.1 / (1 - 1.1**-20)
    assert returns_of([-100, *[instalment] * 20]).payback_years[0] == pytest.approx(20)
    assert np.isnan(returns_of([-100.001, *[instalment] * 20]).payback_years[0])


def test_each_plant_of_a_batch_gets_its_own_figures():
    found = returns_of([[-100, 110, 0], [-100, -1, -1], [-100, 0, 144]])
    assert found.irr == pytest.approx([0.1, np.nan, 0.2], nan_ok=True)
    assert found.payback_years == pytest.approx([1, np.nan, 1 + 121 / 144], nan_ok=True)
