"""What a page says of its one design: in words, to scale, against its bounds, beside others, and its energy."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from agvopt.analysis.design import document
from agvopt.analysis.design.losses import Stage, loss_chain
from agvopt.arrays import Columns, take
from agvopt.evaluation.chain import Chain
from agvopt.evaluation.products import CashFlow, CropYield, Energy
from agvopt.models.mountings import ORIENTATIONS
from agvopt.report.pages.checks import check
from agvopt.report.pages.money import money_section
from agvopt.report.pages.water import water_section, yield_doubts
from agvopt.report.pictures.cross_section import section_caption, section_svg
from agvopt.report.pictures.row_plan import plan_drawing
from agvopt.report.quantities import Quantities
from agvopt.wording import as_sentence, design_in_words

Values = Mapping[str, Any]

HEADLINE = ("y_crop", "energy_mwh_ha", "ler", "profit_per_ha", "delta_fit_breakeven_pct")
_COMPARED = (
    *("pitch_m", "elevation_m", "y_crop", "energy_mwh_ha", "y_pv", "ler", "lcoe_per_kwh", "profit_per_ha"),
    *("delta_fit_breakeven_pct", "delta_fit_pct", "npv_per_ha", "irr", "payback_years"),
)
_ON_A_FIELD = ("field_kwp", "field_energy_mwh", "field_y_crop")
_ITEMISED = ("equity_irr", "equity_npv_per_ha", "farmer_gain_per_ha")
_MODEL_NOTES = {
    Energy: "The energy is that of the model {}. The chart of months shares its year out as the built-in model does.",
    CropYield: "The crop yields are those of the model {}.",
    CashFlow: "The cash flow and its returns are those of the model {}. Yearly profit, the cost of electricity and the "
    "break-even premium follow the study's own costs.",
}


def values_of(table: Columns, row: int) -> dict[str, float]:
    return {name: float(values[row]) for name, values in table.items() if values.dtype.kind == "f"}


def all_in_words(chain: Chain, table: Columns) -> list[str]:
    names, longest_day_h = chain.space.columns, document.longest_day_h(chain)
    values = np.column_stack([table[name] for name in names])
    sentences = (
        design_in_words({"orientation": ORIENTATIONS[code], **dict(zip(names, used, strict=True))}, longest_day_h)
        for code, used in zip(
            table["orientation"], np.where(np.isnan(values), np.array(None), values).tolist(), strict=True
        )
    )
    return list(map(as_sentence, sentences))


def words_of(chain: Chain, table: Columns, row: int) -> str:
    return all_in_words(chain, take(table, slice(row, row + 1)))[0]


def decision(
    chain: Chain,
    quantities: Quantities,
    table: Columns,
    row: int,
    heading: str,
    rivals: Mapping[str, int],
) -> dict[str, Any]:
    """`heading` names the design in the comparison, and `rivals` the other rows of `table` that stand beside it."""
    spec, values = chain.spec, values_of(table, row)
    batch = chain.recall(take(table, np.array([row])))
    reference, open_field = document.reference_record(batch), document.open_field_record(batch)["metrics"]
    columns = {
        heading: values,
        **{name: values_of(table, rival) for name, rival in rivals.items()},
        "Reference plant": reference["design"] | reference["metrics"],
        "Open field": open_field,
    }
    return {
        "words": words_of(chain, table, row),
        "story": _story(chain, quantities, values, reference["metrics"], open_field),
        "tiles": [(quantities[name], quantities[name].number(values[name])) for name in HEADLINE],
        "svg": section_svg(batch, "decision"),
        "plan": plan_drawing(batch),
        "money": money_section(batch, values, quantities),
        "water": water_section(batch, values, quantities),
        "yield_doubts": yield_doubts(spec),
        "caption": section_caption(spec.farm),
        "checks": [check(bound, table, row, quantities) for bound in chain.constraints],
        "comparison": side_by_side(
            columns,
            [
                *_COMPARED,
                *_ON_A_FIELD * bool(spec.field),
                *_ITEMISED * bool(spec.costs),
                *["water_m3_ha"] * bool(spec.water),
                *(one.name for one in spec.vocabulary.own_variables),
                *spec.objectives,
            ],
            quantities,
        ),
        "reference": design_in_words(reference["design"]),
        "chain": _bars(loss_chain(batch)),
        "models": _model_notes(chain),
    }


def side_by_side(columns: Mapping[str, Values], names: Iterable[str], quantities: Quantities) -> dict[str, Any]:
    rows = [
        (quantities[name], [quantities[name].number(values.get(name)) for values in columns.values()])
        for name in dict.fromkeys(names)
    ]
    return {"headings": list(columns), "rows": rows}


def _story(chain: Chain, quantities: Quantities, values: Values, reference: Values, open_field: Values) -> str:
    def text(name: str, source: Values = values) -> str:
        return quantities[name].text(source[name])

    farm = chain.spec.farm
    yields = [values[name] for name in farm.yield_columns()]
    worst = farm.crops[yields.index(min(yields))].name
    which = f"The crop that suffers most, {worst}," if len(yields) > 1 else f"The crop, {worst},"
    premium = (
        f"To make as much profit per kWh as that plant, crops included, it needs a tariff premium of "
        f"{text('delta_fit_breakeven_pct')} ({text('delta_fit_breakeven_per_kwh')})."
        if values["delta_fit_breakeven_pct"] > 0
        else "It needs no tariff premium to make as much profit per kWh as that plant, crops included."
    )
    return (
        f"{which} keeps {text('y_crop')} of its open-field yield. The rows make {text('energy_mwh_ha')} a year, "
        f"{text('y_pv_land')} of what a ground-mounted plant would make on the same land. {premium} "
        f"Without premium, its yearly profit is {text('profit_per_ha')}, against {text('profit_per_ha', reference)} "
        f"for that plant and {text('profit_per_ha', open_field)} for farming alone."
    )


def _model_notes(chain: Chain) -> list[str]:
    """Which figures are a user's model's, and which beside them are not."""
    givers = {product: chain.giver_of(product) for product in _MODEL_NOTES}
    return [_MODEL_NOTES[product].format(f"“{one.name}”") for product, one in givers.items() if not one.built_in]


def _bars(stages: list[Stage]) -> list[dict[str, Any]]:
    """Each stage as a bar of a waterfall, in percent of the longest."""
    most = max(stage.left_mwh_ha for stage in stages)
    bars = []
    for stage in stages:
        before = 0.0 if stage.change_mwh_ha is None else stage.left_mwh_ha - stage.change_mwh_ha
        change = stage.left_mwh_ha - before
        total = stage.change_mwh_ha is None
        bars.append(
            {
                "stage": stage,
                "kind": "total" if total else "gain" if change > 0 else "loss",
                "amount": f"{change:z,.0f}" if total else f"{change:+z,.0f}",
                "share": f"{change / stages[0].left_mwh_ha:z.1%}" if total else f"{change / (before or 1):+z.1%}",
                "from_pct": round(100 * min(before, stage.left_mwh_ha) / most, 2),
                "width_pct": round(100 * abs(change) / most, 2),
            }
        )
    return bars
