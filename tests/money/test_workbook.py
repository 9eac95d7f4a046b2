"""The workbook, recalculated by a formula library."""

import formulas
import openpyxl
import pytest

import agvopt
from tests.money.support import DESIGN, EXAMPLE, FIXED, price_file, project

# each year costs time
SHORT = {"economics.lifetime_years": 16, "revenue.years": 11, "financing.term_years": 9}
LOAN = EXAMPLE["financing"]
A_BANKS_CASE = {
    "revenue.contract": "two-sided",
    "revenue.extend_for_negative_hours": True,
    "economics.price_path": [[1, 1.3], [6, 0.8], [14, 0.7]],
    "lease.escalation_rate": 0.01,
    "farm.area_payment_per_ha": 250,
    "farm.extra_cost_per_ha": 90,
    "field.grid_limit_kw": 4000,
}
# amounts as large as a big plant's
IN_YEN = {"economics.capex_per_kwp": 1.7e8, "revenue.price_per_kwh": 17_000}


def recalculated(path):
    """The Checks sheet, as {figure: (agvopt's, the formula's, whether they agree)}."""
    found = formulas.ExcelModel().loads(str(path)).finish().calculate()
    cells = {
        key.rpartition("!")[2]: value.value[0, 0]
        for key, value in found.items()
        if "CHECKS'!" in key
    }
    rows = range(5, openpyxl.load_workbook(path)["Checks"].max_row + 1)
    return {cells[f"A{row}"]: tuple(cells[f"{column}{row}"] for column in "BCD") for row in rows}


def change(path, **values):
    book = openpyxl.load_workbook(path)
    for name, value in values.items():
        sheet, cell = next(book.defined_names[name].destinations)
        book[sheet][cell] = value
    book.save(path)


@pytest.mark.parametrize(
    ("settings", "tables"),
    [
        (
            SHORT | {"economics.salvage": 25, "revenue.price_per_kwh": 0.085},
            {"financing": LOAN | {"grant": 0.1, "sizing_dscr": 1.4}},
        ),
        (
            SHORT | {"lease.farmer_share": 0.2},
            {
                "revenue": FIXED,
                "financing": LOAN
                | {
                    "debt_share": 0.5,
                    "tax_credit": 0.3,
                    "tax_losses": "offset",
                    "depreciation": [0.6, 0.4],
                },
            },
        ),
        ({"economics.lifetime_years": 12}, {"revenue": None, "financing": None, "lease": None}),
        (SHORT | A_BANKS_CASE, {"financing": LOAN | {"sizing_dscr": 1.5}}),
        (SHORT, {"costs": None}),
        (SHORT | IN_YEN, {"costs": None}),
    ],
)
@pytest.mark.slow
def test_the_formulas_give_our_figures(settings, tables, tmp_path):
    study = project(settings | price_file(tmp_path), **tables)
    checks = recalculated(study.write_workbook(tmp_path / "money.xlsx", **DESIGN, delta_fit_pct=6))
    assert len(checks) == 16
    rounding = 1e-13 * checks["Investment"][0]
    for figure, (ours, theirs, agrees) in checks.items():
        expected = (
            ours if ours == "none" else pytest.approx(ours, rel=1e-7, abs=0 if ours else rounding)
        )
        assert (theirs, agrees) == (expected, "yes"), figure


@pytest.mark.slow
def test_the_inputs_are_live(tmp_path):
    study = project(SHORT | {"economics.tariff_per_kwh": 0.03, "financing.sizing_dscr": 1.5})
    path = study.write_workbook(tmp_path / "money.xlsx", **DESIGN, delta_fit_pct=6)
    study.write_workbook(path, **DESIGN, delta_fit_pct=6)
    change(
        path, contract_price=study.evaluate(**DESIGN).metrics["bid_price_per_kwh"], premium_share=0
    )
    _, npv, agrees = recalculated(path)["Investor's net present value, per ha"]
    assert (npv, agrees) == (pytest.approx(0, abs=1e-3), "NO")
    with pytest.raises(agvopt.InputError, match="unedited"):
        study.write_workbook(path, **DESIGN)


def test_names_stay_text(tmp_path):
    names = ['=HYPERLINK("x")', "+1+1", "@SUM(1)", "#REF!"]
    costs = EXAMPLE["costs"] | {"yearly": {name: {"per_kwp": 1} for name in [*names, "bell\a"]}}
    path = project({"name": "=1+1"}, costs=costs).write_workbook(tmp_path / "money.xlsx", **DESIGN)
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["Inputs", "Cash flow", "Summary", "Checks"]
    kinds = {cell.value: cell.data_type for sheet in book for cell in sheet["A"]}
    assert {kinds[name] for name in [*names, "=1+1", "bell "]} == {"s"}


def test_no_formula_is_too_long_for_excel(tmp_path):
    replacements = [{"year": year, "cost": 1} for year in range(1, 100)]
    costs = EXAMPLE["costs"] | {"yearly": {f"item_{at}": {"per_kwp": 0.01} for at in range(300)}}
    study = project(
        {"economics.lifetime_years": 100, "economics.replacements": replacements}, costs=costs
    )
    book = openpyxl.load_workbook(study.write_workbook(tmp_path / "money.xlsx", **DESIGN))
    cells = (cell for sheet in book for row in sheet for cell in row)
    assert 100 < max(len(cell.value) for cell in cells if cell.data_type == "f") <= 8192
