"""The workbook's cash flow: a live row for each line, with the years across."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from openpyxl.utils import get_column_letter

from agvopt.evaluation.batch import Batch
from agvopt.models.finance.accounts import depreciation_shares
from agvopt.report.workbook.cells import COUNT, MONEY, PERCENT, PRICE, RATIO, Formula, Sheet


class Line(NamedTuple):
    """In a formula, {name} is that line's cell in the same year, and {name-} its cell in the year before."""

    name: str
    words: str
    formula: str
    at_start: str | None = None  # in year 0
    shape: str = MONEY
    bold: bool = False


@dataclass(frozen=True)
class Years:
    rows: dict[str, int]
    last: int

    def cell(self, line: str, year: int) -> str:
        return f"'Cash flow'!{_column(year)}{self.rows[line]}"

    def span(self, line: str, first: int = 1) -> str:
        return f"{self.cell(line, first)}:{_column(self.last)}{self.rows[line]}"


def write_years(sheet: Sheet, batch: Batch, replacement_rows: list[int]) -> Years:
    spec = batch.chain.spec
    assert spec.financing is not None
    life, given = spec.economics.lifetime_years, spec.financing.depreciation
    sections = _sections(life, replacement_rows)
    sheet.heading("Year", *range(life + 1))
    rows, row = {"year": sheet.row}, sheet.row
    for lines in sections.values():
        rows |= {line.name: row + 3 + at for at, line in enumerate(lines)}
        row += 2 + len(lines)

    def formula(text: str, year: int) -> Formula:
        return Formula(re.sub(r"\{(\w+)(-?)\}", lambda one: f"{_column(year - len(one[2]))}{rows[one[1]]}", text))

    for heading, lines in sections.items():
        sheet.heading(heading, width=life + 2)
        for line in lines:
            cells: list[Any] = [formula(line.at_start, 0) if line.at_start else 0]
            cells += [formula(line.formula, year) for year in range(1, life + 1)]
            listed = line.name == "written_off" and not isinstance(given, int)
            if listed:
                cells = list(depreciation_shares(given, life))
            sheet.add(line.words, *cells, formats=[None, *[line.shape] * (life + 1)], inputs=listed, bold=line.bold)
    sheet.widths(46, *[13] * (life + 1))
    sheet.sheet.freeze_panes = f"B{rows['year'] + 1}"
    return Years(rows, life)


def _column(year: int) -> str:
    return get_column_letter(year + 2)


def _sections(life: int, replacement_rows: list[int]) -> dict[str, list[Line]]:
    each = [(f"Inputs!$B${row}", f"Inputs!$C${row}") for row in replacement_rows]
    replaced = "+".join(f"IF({{year}}={year},{cost},0)" for year, cost in each) or "0"
    saved = "+".join(f"IF({{year}}<={year},{cost}*(1+cost_escalation)^{year}/{year},0)" for year, cost in each) or "0"
    straight = f"IF({{year}}={life},MAX(depreciation_years-{life - 1},0),IF({{year}}<=depreciation_years,1,0))"
    contract_price = "{in_contract}*contract_price*(1+contract_escalation)^({year}-1)"
    premium_base = "IF(contract_years>0,{price},reference_price*{price_index})"
    lost = "(open_profit_per_ha-crop_profit_per_ha)*area_ha*{price_index}-farmer_share*{rent}"
    in_term = 'IF(AND({year}<=term_years,%s),%s,"")'
    return {
        "Indices": [
            Line("cost_index", "Costs and rent", "(1+cost_escalation)^{year}", shape=RATIO),
            Line("price_index", "Market prices and crops", "(1+revenue_escalation)^{year}", shape=RATIO),
            Line("kept", "Output left after degradation", "(1-degradation_rate)^{year}", shape=RATIO),
            Line("in_contract", "The contract holds", "IF({year}<=contract_years,1,0)", shape=COUNT),
            Line("price", "Its price, per kWh", contract_price, shape=PRICE),
        ],
        "Revenue": [
            Line(
                "kwh",
                "Delivered, kWh",
                "plant_kwp*{kept}*(energy_kwh_kwp-negative_kwh_kwp*(1-{in_contract}*paid_when_negative))",
            ),
            Line(
                "market",
                "From the market",
                "plant_kwp*{kept}*market_per_kwp*{price_index}*(1-{in_contract}*(1-is_sliding))",
            ),
            Line(
                "contract",
                "From the contract",
                "{kwh}*{in_contract}*MAX({price}-is_sliding*fleet_value*{price_index},0)",
            ),
            Line("premium", "Premium", f"{{kwh}}*premium_share*{premium_base}"),
            Line("fees", "Trader's fees", "{kwh}*fee_per_kwh*{cost_index}"),
            Line("revenue", "Revenue", "{market}+{contract}+{premium}-{fees}", bold=True),
        ],
        "Operation": [
            Line("running", "Yearly costs", "yearly_costs*{cost_index}"),
            Line("rent", "Rent", "rent_per_ha*area_ha*{cost_index}"),
            Line("top_up", "Top-up to the farmer", f"tops_up*MAX({lost},0)"),
            Line("ebitda", "EBITDA", "{revenue}-{running}-{rent}-{top_up}", bold=True),
            Line("reserve", "Into the reserve", f"plant_kwp*({saved})"),
            Line("replacements", "Replacements, from the reserve", f"plant_kwp*{{cost_index}}*({replaced})"),
            Line("reserve_balance", "Reserve at the year's end", "{reserve_balance-}+{reserve}-{replacements}"),
            Line("salvage", "Salvage", f"IF({{year}}={life},plant_kwp*salvage_per_kwp*{{cost_index}},0)"),
            Line("cfads", "Cash for debt service (CFADS)", "{ebitda}-{reserve}", bold=True),
            Line("cfads_p90", "The same at P90", "{cfads}-deviations*yield_sd*{revenue}"),
        ],
        "The loan": [
            Line("least_cash_p90", "CFADS at P90 within the term", in_term % ("TRUE", "{cfads_p90}")),
            Line("service", "Debt service", "IF({year}<=term_years,loan/annuity,0)"),
            Line("interest", "Of that, interest", "IF({year}<=term_years,{loan_balance-}*interest_rate,0)"),
            Line("loan_balance", "Loan at the year's end", "{loan_balance-}-{service}+{interest}", "loan"),
            Line("dscr", "Debt cover at P50", in_term % ("loan>0", "{cfads}/{service}"), shape=RATIO),
            Line("dscr_p90", "Debt cover at P90", in_term % ("loan>0", "{cfads_p90}/{service}"), shape=RATIO),
        ],
        "Tax": [
            Line("written_off", "Share depreciated", f"{straight}/depreciation_years", shape=PERCENT),
            Line("depreciation", "Depreciation", "{written_off}*(investment-grant_paid-credit/2)"),
            Line("taxable", "Profit before tax", "{ebitda}+{salvage}-{replacements}-{interest}-{depreciation}"),
            Line("carried", "Losses carried forward", "carries_losses*MAX({carried-}-{taxable},0)"),
            Line("tax", "Tax", "tax_rate*IF(carries_losses=1,MAX({taxable}-{carried-},0),{taxable})"),
            Line("credit", "Tax credit", "IF({year}=1,credit,0)"),
        ],
        "The investor": [
            Line("equity", "Cash to equity", "{cfads}+{salvage}-{service}-{tax}+{credit}", "-equity_paid", bold=True),
            Line(
                "project", "Project, before tax and debt", "{ebitda}-{replacements}+{salvage}", "grant_paid-investment"
            ),
        ],
        "The farmer": [
            Line("crops", "Crop profit", "crop_profit_per_ha*area_ha*{price_index}"),
            Line("paid_to_farmer", "Rent and top-up", "farmer_share*{rent}+{top_up}"),
            Line(
                "gain",
                "Gain over farming alone",
                "{crops}+{paid_to_farmer}-open_profit_per_ha*area_ha*{price_index}",
                bold=True,
            ),
        ],
        "Plant and crops together, before financing": [
            Line("all_costs", "Costs, with the rent", "{running}+{rent}+{replacements}-{salvage}", "investment"),
            Line("indexed_kwh", "Delivered kWh, indexed as prices are", "{kwh}*{price_index}"),
            Line("land", "Net cash", "{revenue}+{crops}-{all_costs}", "-investment", bold=True),
        ],
    }
