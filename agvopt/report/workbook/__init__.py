"""One design's money as a workbook whose formulas a banker can follow.

It has no macro and no circular reference.
"""

import io
import math
from collections.abc import Mapping
from typing import Any

from openpyxl import Workbook

from agvopt.chain.batch import Batch
from agvopt.chain.products import CashFlow, Pricing
from agvopt.evaluators.money.parties import financing_of, project_figures
from agvopt.report.quantities import built_in_quantities
from agvopt.report.workbook.cells import MONEY, Formula, SheetWriter, format_of
from agvopt.report.workbook.inputs import write_inputs
from agvopt.report.workbook.lines import SIZING_PASSES
from agvopt.report.workbook.years import Years, write_years
from agvopt.wording import as_sentence, record_in_words

_AGREES_WITHIN = 1e-6


def workbook(name: str, batch: Batch, record: Mapping[str, Any]) -> bytes:
    """The bytes of the workbook. `record` is the design's document, with `placeholders`."""
    book = Workbook()
    currency = batch.spec.economics.currency
    book.remove(book.worksheets[0])
    inputs = SheetWriter(book, "Inputs")
    cash = SheetWriter(book, "Cash flow")
    summary = SheetWriter(book, "Summary")
    checks = SheetWriter(book, "Checks")
    inputs.title(
        name,
        f"{as_sentence(record_in_words(record))}. Money is in {currency}. Blue cells are inputs.",
    )
    cash.title(
        "Cash flow",
        "Of the whole plant, in the money of each year. Each amount flows as its name says.",
    )
    figures = dict(record["metrics"]) | {
        name: float(values[0]) for name, values in project_figures(batch).items()
    }
    # the workbook is of the study's costs, not the model's
    if CashFlow in batch.context.user_models:
        pricing = batch[Pricing]
        figures["npv_per_ha"] = float(
            pricing.horizon.present(pricing.accounts.cash_flow_per_ha().net[0])
        )
    replacements = write_inputs(inputs, batch, figures)
    years = write_years(cash, batch, replacements)
    results = _write_summary(summary, name, years, batch, record, figures)
    _write_checks(checks, years, results)
    book.active = 2
    book.calculation.fullCalcOnLoad = True
    for sheet in book.worksheets:
        sheet.sheet_view.tabSelected = sheet.title == "Summary"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _write_summary(
    sheet: SheetWriter,
    name: str,
    years: Years,
    batch: Batch,
    record: Mapping[str, Any],
    ours: Mapping[str, float],
) -> list[tuple[str, str, float, str]]:
    """Write the summary. Returns each result's words, cell's name, agvopt's value and format."""
    sheet.title(
        name,
        f"{as_sentence(record_in_words(record))}. Money is in {batch.spec.economics.currency}.",
    )
    sheet.widths(52, 18, 60)
    sheet.heading("Uses")
    sheet.add("Investment", Formula("investment"), formats=[None, MONEY])
    sheet.heading("Sources")
    sheet.named("Grant", "grant_paid", Formula("grant_share*eligible"), MONEY)
    sheet.named("Loan", "loan", Formula(years.cell(f"sized_{SIZING_PASSES}", 0)), MONEY)
    sheet.named("Equity", "equity_paid", Formula("investment-grant_paid-loan"), MONEY)
    sheet.named(
        "Tax credit, which comes in year 1",
        "credit",
        Formula("credit_share*(1-grant_share)*eligible"),
        MONEY,
    )

    def present(line: str, rate: str = "discount_rate") -> str:
        return f"({years.cell(line, 0)}+NPV({rate},{years.span(line)}))"

    def irr(line: str, metric: str) -> str:
        guess = ours[metric] if math.isfinite(ours[metric]) else 0.05
        return f'IFERROR(IRR({years.span(line, 0)},{guess:.6f}),"none")'

    def cover(line: str) -> str:
        return f'IF(debt_share=0,"none",IF(loan>0,MIN({years.span(line)}),0))'

    farmer = f"{present('gain')}/{present('price_index')}/area_ha"
    level_gain = f"PMT(discount_rate,{years.last},-{present('land_gain')})/area_ha"
    figures = [
        ("Investor's return (equity IRR)", "equity_irr", irr("equity", "equity_irr")),
        (
            "Investor's net present value, per ha",
            "equity_npv_per_ha",
            f"{present('equity', 'equity_rate')}/area_ha",
        ),
        ("Project's return, before tax and debt", "project_irr", irr("project", "project_irr")),
        ("Borrowed, of the investment less the grant", "gearing", "loan/(investment-grant_paid)"),
        ("Least debt cover (DSCR)", "dscr", cover("dscr")),
        ("Least debt cover at P90", "dscr_p90", cover("dscr_p90")),
        ("Farmer's yearly income, per ha", "farmer_income_per_ha", f"{farmer}+open_profit_per_ha"),
        ("Farmer's yearly gain, per ha", "farmer_gain_per_ha", farmer),
        (
            "Farmer's gain in the worst year, per ha",
            "farmer_gain_least_per_ha",
            f"MIN({years.span('gain_today')})",
        ),
        (
            "Cost of electricity, per kWh",
            "lcoe_per_kwh",
            f"{present('all_costs')}/{present('indexed_kwh')}",
        ),
        (
            "Net present value of plant and crops, per ha",
            "npv_per_ha",
            f"{present('land')}/area_ha",
        ),
        ("Yearly gain over farming alone, per ha", "gain_over_farming_per_ha", level_gain),
    ]
    sheet.heading("Results")
    results = [
        ("Investment", "investment", ours["investment"], MONEY),
        ("Loan", "loan", float(financing_of(batch).loan[0]), MONEY),
    ]
    quantities = built_in_quantities(batch.spec.economics.currency)
    for words, metric, formula in figures:
        number_format = format_of(quantities[metric], ours[metric])
        sheet.named(words, f"result_{metric}", Formula(formula), number_format)
        results.append((words, f"result_{metric}", ours[metric], number_format))
    bid = ours["bid_price_per_kwh"]
    if math.isfinite(bid):
        note = (
            "A constant. At this price, with no premium, the investor's NPV or the debt cover "
            "is just met."
        )
        formats = [None, format_of(quantities["bid_price_per_kwh"], bid)]
        sheet.add(
            "Least bid, per kWh",
            bid,
            note if bid else "A constant. The market suffices.",
            formats=formats,
        )
    for heading, lines in (
        ("Warnings", record["warnings"]),
        ("Inputs that are placeholders", record["placeholders"]),
    ):
        if lines:
            sheet.heading(heading)
        for line in lines:
            sheet.paragraph(line)
    return results


def _write_checks(
    sheet: SheetWriter, years: Years, results: list[tuple[str, str, float, str]]
) -> None:
    sheet.title(
        "Checks", "agvopt's values beside the formulas'. They part when you change an input."
    )
    sheet.widths(52, 18, 18, 12)
    sheet.heading("Figure", "agvopt", "Formula", "Agrees")
    ends = [
        ("Loan left at the end", years.cell("loan_balance", years.last), 0.0, MONEY),
        ("Reserve left at the end", years.cell("reserve_balance", years.last), 0.0, MONEY),
    ]
    for words, cell, ours, number_format in [*results, *ends]:
        row = sheet.row + 1
        # An amount that should be zero is what is left of large ones, so its rounding grows with
        # the investment.
        least_size = "investment/1000" if number_format == MONEY else "1"
        tolerance = f"{_AGREES_WITHIN:f}*MAX(ABS(B{row}),{least_size})"
        agrees = f"C{row}=B{row}"
        if math.isfinite(ours):
            agrees = f"IF(ISNUMBER(C{row}),ABS(C{row}-B{row})<={tolerance},FALSE)"
        sheet.add(
            words,
            ours if math.isfinite(ours) else "none",
            Formula(cell),
            Formula(f'IF({agrees},"yes","NO")'),
            formats=[None, number_format, number_format],
        )
