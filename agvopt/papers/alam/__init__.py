"""Alam, Alam and Butt 2022: the economics of agrivoltaics against a ground-mounted plant.

arXiv 2206.05964
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from agvopt.arrays import Columns, as_columns
from agvopt.papers.alam import pictures
from agvopt.papers.alam.surfaces import COST_RATIOS, MOUNTINGS, PITCH_RATIOS, Comparison, Surface
from agvopt.papers.cases import Case, Setup
from agvopt.papers.reproduction import Check, Finding, Reproduction, Row, verdict

PREMIUM = "delta_fit_breakeven_pct"
TOLERANCE_PCT = 3.0
INFERRED_Y_PV = {"tilted": 1.0, "vertical": 0.864}
ROTATIONS = ("low value", "high value")
# (M_L, p/h): the premium in % for low value tilted and vertical, then high value tilted and
# vertical.
TABLE_III = {
    (10, 2): (15.22, 16.79, 11.60, 10.85),
    (10, 3): (19.10, 21.33, 10.13, 11.36),
    (10, 4): (23.03, 25.88, 10.53, 11.95),
    (15, 2): (15.22, 16.36, 11.60, 10.43),
    (15, 3): (17.95, 19.35, 8.98, 9.37),
    (15, 4): (20.72, 22.34, 8.22, 8.41),
    (20, 2): (15.22, 16.15, 11.60, 10.22),
    (20, 3): (17.08, 18.36, 8.11, 8.38),
    (20, 4): (18.99, 20.57, 6.49, 6.64),
    (30, 2): (15.22, None, 11.60, 10.00),
    (30, 3): (16.41, None, 7.44, 7.39),
    (30, 4): (17.64, None, 5.14, 4.87),
}
_INFERRED = {
    "costs": (
        "The paper gives none. Table III implies χ/c_M = 0.09 m²/USD and β/FIT = 0.404, which "
        "set the investment and the tariff. So the table checks the form of the economics and "
        "our crop yields, and no cost."
    ),
    "Y_PV": (
        "Table III's β/FIT of 0.467 for vertical rows, against 0.404 for tilted ones, implies "
        "0.864 at every p/h. Tilted rows take the 1 that the paper assumes."
    ),
}
_ASSUMED_INPUTS = (
    "The paper gives neither its weather nor its crops' saturation points. The weather here is "
    "Fazilka's, 200 km east, and the saturation points are placeholders that were not fitted to "
    "Table III. The high-value premiums hang on both, and on the isotropic sky of its authors' "
    "model."
)
_MISPRINTS = (
    "Eq. 7 and 12 are garbled as printed. The criterion is taken from the appendix.",
    "Eq. vii multiplies the crop term by Y_PV. It does not belong there, and Table III was "
    "computed without it.",
    "Table III's vertical low-value entries for M_L = 30 repeat those for M_L = 20. They are "
    "not checked.",
    "Table III's tilted entries for M_L = 15 fit M_L = 14, which adds up to 0.4 points. They "
    "are checked as printed.",
)


def reproduce(setup: Setup) -> Reproduction:
    """Work out ρ, ψ and the break-even premium, and check Table III and the conclusions."""
    if setup.study is not None and setup.site is not None:
        farms = [Comparison(setup.study.name[:40], Case(setup.study, setup.site))]
    else:
        farms = [
            Comparison(name, setup.open(f"alam-{name.replace(' ', '-')}")) for name in ROTATIONS
        ]
    modelled = [farm.surface(orientation) for farm in farms for orientation in MOUNTINGS]
    found = Reproduction(tables={"surfaces_with_our_y_pv": _table(modelled)})
    if not setup.at_papers_site:
        text = (
            "The break-even premium in %, with our Y_PV, for tilted rows at 30° and 5 m and "
            "vertical ones at 0.5 m."
        )
        found.findings.append(Finding("result", text, _premium_rows(modelled)))
        found.pictures = _pictures(modelled)
        return found

    surfaces = [
        farm.surface(orientation, INFERRED_Y_PV[orientation])
        for farm in farms
        for orientation in MOUNTINGS
    ]
    for column, surface in enumerate(surfaces):
        for (cost_ratio, pitch_ratio), premiums in TABLE_III.items():
            premium = premiums[column]
            if premium is None:
                continue
            name = f"Table III premium (%): {surface.label}, M_L {cost_ratio}, p/h {pitch_ratio}"
            ours = surface.at(PREMIUM, cost_ratio, pitch_ratio)
            check = Check(name, premium, ours, TOLERANCE_PCT, inferred=tuple(_INFERRED))
            found.checks.append(check)
    found.inferred = dict(_INFERRED)
    found.findings = [Finding("misprint", text) for text in _MISPRINTS]
    found.findings += [
        Finding("result", _ASSUMED_INPUTS),
        _our_y_pv(setup, modelled, surfaces),
        *_conclusions(surfaces, modelled),
    ]
    found.tables["surfaces"] = _table(surfaces)
    found.pictures = _pictures(surfaces)
    return found


def _table(surfaces: list[Surface]) -> Columns:
    return as_columns([row for surface in surfaces for row in surface.rows()])


def _pictures(surfaces: list[Surface]) -> dict[str, Callable[[], bytes]]:
    return {name: partial(draw, surfaces) for name, draw in pictures.PICTURES.items()}


def _premium_rows(surfaces: list[Surface]) -> list[Row]:
    rows = []
    for ratios in TABLE_III:
        row: Row = {"M_L": ratios[0], "p/h": ratios[1]}
        row |= {f"Y_PV {surface.orientation}": surface.at("y_pv", *ratios) for surface in surfaces}
        row |= {surface.label: surface.at(PREMIUM, *ratios) for surface in surfaces}
        rows.append(row)
    return rows


def _our_y_pv(setup: Setup, modelled: list[Surface], inferred: list[Surface]) -> Finding:
    kindest = setup.open("alam-high-value").changed(
        {"array.bifaciality": 1, "reference.bifaciality": 0}
    )
    kindest_y_pv = Comparison("", kindest).evaluate("vertical")["y_pv"][0]
    ours = modelled[-1]
    theirs = inferred[-1]
    return verdict(
        np.abs(ours.values[PREMIUM] - theirs.values[PREMIUM]).max() <= TOLERANCE_PCT,
        f"vertical rows make {INFERRED_Y_PV['vertical']} of the reference's energy at every p/h",
        f"they shade each other, and make {ours.at('y_pv', 20, 2):.2f} at p/h = 2 and "
        f"{ours.at('y_pv', 20, 4):.2f} at 4; with equal faces against a monofacial reference, "
        f"{kindest_y_pv:.2f} at 2. This is Table III with our Y_PV",
        _premium_rows(modelled),
    )


def _conclusions(surfaces: list[Surface], modelled: list[Surface]) -> list[Finding]:
    """The paper's conclusions, with its own costs and Y_PV.

    Each pair of figures is tilted, then vertical.
    """
    low = surfaces[:2]
    high = surfaces[2:]

    def pair(
        farms: list[Surface], name: str, cost_ratio: float, pitch_ratio: float, decimals: int = 1
    ) -> str:
        return " and ".join(
            f"{farm.at(name, cost_ratio, pitch_ratio):.{decimals}f}" for farm in farms
        )

    def rise(farm: Surface, least: float, most: float) -> float:
        return farm.at("rho", most, 3) - farm.at("rho", least, 3)

    def widest_gap(farms: list[Surface]) -> float:
        pairs = zip(farms[::2], farms[1::2], strict=True)
        return max(
            abs(tilted.at(PREMIUM, *ratios) - vertical.at(PREMIUM, *ratios))
            for tilted, vertical in pairs
            for ratios in TABLE_III
        )

    def first_even(farm: Surface) -> str:
        even = COST_RATIOS[farm.over_cost("rho", PITCH_RATIOS[-1]) >= farm.kappa]
        return f"from M_L = {even[0]:g}" if len(even) else f"at no M_L up to {COST_RATIOS[-1]:g}"

    least_low_pct = min(farm.values[PREMIUM].min() for farm in low)
    return [
        verdict(
            all((np.diff(farm.values["rho"][COST_RATIOS > 20]) > 0).all() for farm in high),
            "high-value crops gain from wider rows where M_L is above 20",
            f"at M_L = 30, ρ of tilted and vertical rows goes from {pair(high, 'rho', 30, 2, 2)} "
            f"at p/h = 2 to {pair(high, 'rho', 30, 6, 2)} at 6",
        ),
        verdict(
            all((np.diff(farm.values["rho"]) < 0).all() for farm in low),
            "low-value crops lose from wider rows, however cheap the land",
            f"at M_L = 50, ρ goes from {pair(low, 'rho', 50, 2, 2)} to "
            f"{pair(low, 'rho', 50, 6, 2)}",
        ),
        verdict(
            all(rise(farm, 5, 10) > 2 * rise(farm, 20, 50) for farm in surfaces),
            "ρ is steep in M_L below 10, and levels off above 20",
            f"at p/h = 3, tilted rows gain {rise(high[0], 5, 10):.2f} from M_L = 5 to 10, and "
            f"{rise(high[0], 20, 50):.2f} from 20 to 50",
        ),
        verdict(
            all(farm.at(PREMIUM, 50, 6) == 0 for farm in high),
            "high-value crops on cheap land break even with no premium",
            f"at p/h = 6 and M_L = 50 they need {pair(high, PREMIUM, 50, 6)}%. Y_PAR reaches ψ "
            f"{first_even(high[0])} under tilted rows (the paper: 48) and {first_even(high[1])} "
            "under vertical ones (30). This hangs on the crops' saturation points, which it "
            "does not give",
        ),
        verdict(
            all(farm.at(PREMIUM, 21, 5) == 0 for farm in high),
            "p/h near 5 and M_L above 20 are enough for that",
            f"at p/h = 5 and M_L = 21 they need {pair(high, PREMIUM, 21, 5)}%",
        ),
        verdict(
            least_low_pct <= 10 + TOLERANCE_PCT,
            "a premium near 10% makes low-value crops pay",
            f"they need at least {least_low_pct:.1f}%, which agrees with its abstract and its "
            "Table III",
        ),
        verdict(
            widest_gap(modelled) <= TOLERANCE_PCT,
            "vertical rows pay about as well as tilted ones",
            f"over Table III their premiums differ by up to {widest_gap(surfaces):.1f} points "
            f"with its Y_PV, and by up to {widest_gap(modelled):.0f} with ours",
        ),
    ]
