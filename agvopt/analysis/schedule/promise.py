"""How far a schedule is from what a design's tracking curves promise."""

from agvopt.analysis.documents import PromiseDocument
from agvopt.arrays import Columns
from agvopt.chain.chain import Chain

_REVENUE_WITHIN = 0.01
_YIELD_WITHIN = 0.005


def promise_record(chain: Chain, promised: Columns, replayed: Columns) -> PromiseDocument:
    """The revenue and yields that the curves promise, and how far a replay is from them."""
    names = chain.spec.farm.yield_columns()
    revenue = float(promised["revenue_per_kwp"][0])
    change = float(replayed["revenue_per_kwp"][0] / revenue - 1) if revenue else 0.0
    worst = min(float(replayed[name][0] - promised[name][0]) for name in names)
    return {
        "revenue_per_kwp": revenue,
        "yields": {name: float(promised[name][0]) for name in names},
        "revenue_change": change,
        "worst_yield_change": worst,
        "kept": change >= -_REVENUE_WITHIN and worst >= -_YIELD_WITHIN,
    }
