"""Pulido-Mancebo et al. 2022: light between the rows of existing plants.

doi 10.3390/agronomy12112799
"""

from functools import partial

import numpy as np

from agvopt.analysis.field_map.edge_effects import edge_effects
from agvopt.analysis.field_map.sampler import FieldSampler
from agvopt.arrays import Floats, as_columns
from agvopt.days import MONTHS
from agvopt.models.field import FiniteField
from agvopt.papers.cases import Case, Setup
from agvopt.papers.panels import finish, label, map_sheet, panels
from agvopt.papers.pulido.sweep import (
    LANE_SHARES,
    MONTHLY_TERMS,
    TERMS,
    Sweep,
    fit,
    lane_points,
    sweep,
    terms,
)
from agvopt.papers.reproduction import Check, Finding, Reproduction, Row, verdict

REGRESSION_TOLERANCE = 0.07
LANE_TOLERANCE = 0.02
TABLE_3 = np.array(
    [
        -0.6033,
        0.4025,
        -0.7024,
        -1.72e-3,
        -0.8032,
        0.3698,
        1.2660,
        -0.2424,
        -4.52e-4,
        4.64e-3,
        1.85e-4,
    ]
)
TABLE_3_R2 = 0.667
TABLE_4 = np.array(
    [
        [7.5e-3, 0.3318, -0.4042, -3e-3, -0.2000, 0.1845, 0.1981, 8.41e-2, -4.5e-3],
        [0.1623, 1.32e-2, -0.1435, -2.8e-3, -0.364, 0.3245, 0.1213, 0.1261, -7.4e-3],
        [0.2404, -2.55e-2, -0.3258, -9e-4, -0.5336, 0.2153, 0.2625, 7.7e-2, -5.4e-3],
        [0.2963, 0.3711, -0.7844, 5e-4, -0.7163, 0.2851, 0.3365, 2.71e-2, -2.9e-3],
        [0.3083, 0.7315, -1.0436, 1.1e-3, -0.6666, 0.2797, 0.3019, 1.75e-2, -2.2e-3],
        [0.3806, 0.9671, -1.2795, 1.4e-3, -0.6589, 0.2731, 0.2863, 3e-3, -1.3e-3],
        [0.4150, 0.9557, -1.3573, 1.3e-3, -0.7226, 0.2926, 0.3106, -5.2e-3, -1e-3],
        [0.4091, 0.5361, -1.1233, 6e-4, -0.8445, 0.3245, 0.3774, -9e-4, -1.5e-3],
        [0.3131, -0.1148, -0.4399, -8e-4, -0.7039, 0.2499, 0.3485, 4.91e-2, -4.2e-3],
        [0.2228, -2.82e-2, -0.1698, -1.9e-3, -0.4707, 0.3100, 0.1622, 0.1114, -6.9e-3],
        [5.11e-2, 0.2813, -0.3558, -2.7e-3, -0.2563, 0.2389, 0.1707, 9.72e-2, -5.4e-3],
        [9e-3, 0.3974, -0.4710, -2.6e-3, -0.2000, 0.1461, 0.2206, 7.09e-2, -3.9e-3],
    ]
)
# The paper shows Alcolea only in pictures. These come from its corrected equations, worked out
# apart from this code.
ALCOLEA_LANE = (0.707, 0.777, 0.810, 0.820, 0.812, 0.776, 0.710, 0.650, 0.532, 0.370, 0.309)
_MISPRINTS = (
    "Eq. 14 and 15 as printed return only 29 to 72% of a day's light. They should read "
    "a = 0.409 + 0.5016·sin(ωs − 1.047) and b = 0.6609 − 0.4767·sin(ωs − 1.047).",
    "The denominators of Eq. 12 and 17 have the wrong sign, and Eq. 13 needs the latitude, not "
    "the longitude.",
    "Eq. 9 has 21.856 for 21.865.",
)


def reproduce(setup: Setup) -> Reproduction:
    """Refit the paper's regression, and check it and the lane at Alcolea 1."""
    case = setup.open("cordoba-alcolea")
    table = sweep(case, klein_days=setup.at_papers_site)
    predictors = terms(table)
    coefficients, r_squared = fit(predictors, table["light"])
    table["fitted"] = predictors @ coefficients
    regression = [
        {"term": term, "Table 3": f"{theirs:.4g}", "ours": f"{ours:.4g}"}
        for term, theirs, ours in zip(
            (*TERMS, "R²"), (*TABLE_3, TABLE_3_R2), (*coefficients, r_squared), strict=True
        )
    ]
    design = case.designs()
    sampler = FieldSampler(case.chain(), design)
    assert isinstance(sampler.field, FiniteField)
    points = lane_points(sampler.field, design["tilt_deg"][0], case.site.weather.latitude_deg)
    lane = sampler.measure(sampler.field, points)["light"]
    edges = edge_effects(sampler)["light"]
    found = Reproduction(
        findings=[
            Finding(
                "result",
                f"Eq. 32, refitted to {len(predictors):,} cases from all 420 designs of Table 2; "
                "the paper drops the 15 that are darkest in December. It misses them by "
                f"{_rms(table['fitted'] - table['light']):.2f} RMS, so use `agvopt map` for any "
                "one plant.",
                regression,
            ),
            Finding(
                "result",
                f"In {sampler.field.rows} Alcolea rows of {sampler.field.row_length_m:g} m, the "
                f"edges add {edges['edges_add']:.3f} to the {edges['endless_rows']:.3f} of the "
                "light under endless rows.",
            ),
        ],
        tables={
            "sweep": table,
            "regression": {"term": np.array(TERMS), "table_3": TABLE_3, "ours": coefficients},
            "monthly_regressions": as_columns(_monthly_fits(table, predictors)),
            "alcolea_lane": {"lane_share": LANE_SHARES, "light": lane},
        },
        pictures={
            "alcolea_maps": partial(_maps, case),
            "lane_and_fit": partial(_lane_and_fit, lane, table, setup.at_papers_site),
        },
    )
    if not setup.at_papers_site:
        return found

    from_table_3 = _rms(table["fitted"] - predictors @ TABLE_3)
    found.checks = [
        Check(
            "Eq. 32: RMS between our refit's predictions and Table 3's",
            0.0,
            from_table_3,
            REGRESSION_TOLERANCE,
        )
    ]
    found.checks += [
        Check(
            f"Alcolea 1, the year's light at x/c = {share:.1f} (recomputed value)",
            theirs,
            ours,
            LANE_TOLERANCE,
        )
        for share, theirs, ours in zip(LANE_SHARES, ALCOLEA_LANE, lane, strict=True)
    ]
    by_table_4 = np.einsum(
        "rt,rt->r", predictors[:, :MONTHLY_TERMS], TABLE_4[table["month"].astype(int) - 1]
    )
    north_lead = -coefficients[1] - coefficients[2]
    table_3_misses = _rms(predictors @ TABLE_3 - table["light"])
    table_4_misses = _rms(by_table_4 - table["light"])
    found.findings = [
        *(Finding("misprint", text) for text in _MISPRINTS),
        verdict(
            table_4_misses <= table_3_misses,
            "the monthly fits of Table 4 improve on Table 3",
            f"Table 4 misses our cases by {table_4_misses:.2f} RMS and Table "
            f"3 by {table_3_misses:.2f}. The two differ by "
            f"{_rms(by_table_4 - predictors @ TABLE_3):.2f} RMS, and Table 4 gives more than the "
            f"open field's light in {np.mean(by_table_4 > 1):.0%} of the cases",
        ),
        verdict(
            abs(north_lead - 0.30) <= REGRESSION_TOLERANCE,
            "a lane's north end gets 0.30 more of the open field's light than its south end",
            f"{north_lead:.2f}",
        ),
        *found.findings,
    ]
    return found


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _monthly_fits(table: Sweep, predictors: Floats) -> list[Row]:
    rows = []
    for month in np.unique(table["month"]):
        chosen = table["month"] == month
        coefficients, r_squared = fit(predictors[chosen, :MONTHLY_TERMS], table["light"][chosen])
        gammas = {f"gamma_{number}": value for number, value in enumerate(coefficients, 1)}
        rows.append({"month": int(month), **gammas, "r_squared": r_squared})
    return rows


def _maps(case: Case) -> bytes:
    months = [MONTHS[month] for month in case.lit([11, 2, 5])]
    found = case.map_months(months)
    sheets = [(month.title(), found, f"light_{month}") for month in months]
    return map_sheet(
        "Light on the ground at Alcolea 1, with its edges (Pulido-Mancebo's Fig. 8 and 9)",
        len(sheets),
        sheets,
    )


def _lane_and_fit(lane: Floats, table: Sweep, at_papers_site: bool) -> bytes:
    figure, ((across, scatter),) = panels(
        "Light between the rows, and the regression of Pulido-Mancebo's Eq. 32", 1, 2
    )
    across.plot(LANE_SHARES, lane, label="ours")
    if at_papers_site:
        across.plot(
            LANE_SHARES,
            ALCOLEA_LANE,
            "o",
            fillstyle="none",
            label="the paper's equations, recomputed",
        )
    label(
        across,
        "Alcolea 1, the year",
        "x/c, from the end nearer the pole",
        "light over the open field's",
    )
    scatter.hexbin(table["light"], table["fitted"], gridsize=45, mincnt=1, bins="log", cmap="Blues")
    scatter.axline((0, 0), slope=1, color="black", linewidth=0.8)
    label(scatter, "The sweep of Table 2; darker is more cases", "simulated light", "fitted light")
    return finish(figure)
