"""The one cash flow of plants with itemised costs: every line of it, for the investor, the lender and the farmer."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agvopt.arrays import Floats
from agvopt.models.finance import financing_kernel as kernel
from agvopt.models.finance.cash_flow import CashFlow, Horizon
from agvopt.models.finance.contract import Contract, EnergySums
from agvopt.models.finance.financing_kernel import Plants, Terms
from agvopt.models.finance.quotes import Quotes, Size

Z_P75, Z_P90 = 0.67449, 1.28155  # standard deviations below the mean


@dataclass(frozen=True)
class Accounts:
    """Money of the whole plant. `lines` are [plant, year] in the money of each year, and `figures` are [plant]."""

    size: Size
    sums: EnergySums
    lines: Mapping[str, Floats]
    figures: Mapping[str, Floats]

    def take(self, index: np.ndarray) -> "Accounts":
        size = Size(self.size.kwp[index], self.size.kw_ac[index], self.size.area_ha, self.size.mounting_per_kwp[index])
        lines, figures = ({name: values[index] for name, values in part.items()} for part in (self.lines, self.figures))
        return Accounts(size, EnergySums(*(one[index] for one in self.sums)), lines, figures)

    def cash_flow_per_ha(self) -> CashFlow:
        """Of the land as a whole: before financing, with the crops, and with the rent as a cost."""
        lines, per_ha = self.lines, 1 / self.size.area_ha
        costs = {name: lines[name] * per_ha for name in ("investment", "yearly_costs", "rent", "replacements")}
        benefits = {"energy": (lines["sales"] - lines["fees"]) * per_ha, "premium": lines["premium"] * per_ha}
        return CashFlow(costs | {"salvage": lines["salvage"] * -per_ha}, benefits | {"crops": lines["crops"] * per_ha})


@dataclass(frozen=True)
class Deal:
    """All terms that no design changes."""

    contract: Contract
    terms: Terms
    replacements: tuple[tuple[int, float], ...]  # per kWp, in today's prices
    salvage_per_kwp: float
    rent_per_ha: float
    farmer_share: float
    tops_up: bool
    grant: float
    tax_credit: float

    @property
    def horizon(self) -> Horizon:
        return self.contract.horizon

    @cached_property
    def per_kwp(self) -> dict[str, Floats]:
        """[year]. The reserve saves for each replacement in equal parts from year 1."""
        horizon = self.horizon
        replacements = horizon.costs(0.0, 0.0, 0.0, self.replacements)
        reserve = np.cumsum((replacements / np.maximum(horizon.years, 1))[::-1])[::-1] * (horizon.years > 0)
        salvage = 0.0 - horizon.costs(0.0, 0.0, self.salvage_per_kwp)
        return {"replacements": replacements, "reserve": reserve, "salvage": salvage}

    def present_costs(self, quotes: Quotes, size: Size) -> tuple[Floats, Floats]:
        """[plant]: of the modules, and of the land with its rent."""
        horizon, invested = self.horizon, quotes.invested(size)
        yearly, years = quotes.each_year(size, invested), float(horizon.present(horizon.running_cost))
        later_per_kwp = float(horizon.present(self.per_kwp["replacements"] - self.per_kwp["salvage"]))
        modules = invested.modules + years * yearly.modules + later_per_kwp * size.kwp
        return modules, invested.land + years * (yearly.land + self.rent_per_ha * size.area_ha)

    def accounts(
        self,
        quotes: Quotes,
        size: Size,
        sums: EnergySums,
        premium_per_kwh: Floats,
        profits_per_ha: tuple[Floats, float],
        yield_sd: Floats,
    ) -> Accounts:
        """`premium_per_kwh` is [plant, year]. The crops' profits are those among the rows and in the open."""
        horizon, contract, invested = self.horizon, self.contract, quotes.invested(size)
        of_plant, at_start = np.column_stack(sums) * size.kwp[:, None], 1.0 * (horizon.years == 0)
        delivered, market = (np.einsum("ps,sy->py", of_plant, one) for one in (contract.delivered, contract.market))
        rent = self.rent_per_ha * size.area_ha * horizon.running_cost
        crops = np.outer(profits_per_ha[0] * size.area_ha, horizon.crop_revenue)
        lost = profits_per_ha[1] * size.area_ha * horizon.crop_revenue - self.farmer_share * rent - crops
        lines = {
            "delivered_kwh": delivered,
            "sales": market + delivered * contract.paid_per_kwh,
            "premium": delivered * premium_per_kwh,
            "fees": delivered * contract.fees_per_kwh,
            "investment": np.outer(invested.total, at_start),
            "yearly_costs": np.outer(quotes.each_year(size, invested).total, horizon.running_cost),
            "rent": np.broadcast_to(rent, crops.shape),
            "top_up": np.maximum(lost, 0.0) * self.tops_up,
            **{name: np.outer(size.kwp, amounts) for name, amounts in self.per_kwp.items()},
            "crops": crops,
        }
        eligible = quotes.eligible_investment(size)
        plants = Plants(
            invested.total - self.grant * eligible,
            self.tax_credit * (1 - self.grant) * eligible,
            Z_P90 * yield_sd,
            lines["sales"] + lines["premium"] - lines["fees"],
            market - lines["fees"],
            delivered,
            lines["yearly_costs"] + rent + lines["top_up"],
            *(lines[name] for name in ("reserve", "replacements", "salvage")),
        )
        financed, found = np.empty((len(crops), 4, len(rent))), np.empty((kernel.BID + 1, len(crops)))
        kernel.finance(self.terms, plants, financed, found)
        lines |= dict(zip(("interest", "repayment", "tax", "equity"), financed.swapaxes(0, 1), strict=True))
        paid_to_farmer = horizon.present(lines["top_up"]) + self.farmer_share * horizon.present(rent)
        income_per_ha = profits_per_ha[0] + paid_to_farmer / (size.area_ha * horizon.present(horizon.crop_revenue))
        figures = {
            "investment": invested.total,
            "grant": self.grant * eligible,
            "debt": found[kernel.DEBT],
            "credit": plants.credit,
            "gearing": found[kernel.DEBT] / np.maximum(plants.net, 1e-300),
            "project_irr": found[kernel.PROJECT_IRR],
            "equity_irr": found[kernel.EQUITY_IRR],
            "equity_npv_per_ha": found[kernel.EQUITY_NPV] / size.area_ha,
            "dscr": found[kernel.DSCR],
            "dscr_p90": found[kernel.DSCR_P90],
            "bid_price_per_kwh": found[kernel.BID],
            "farmer_income_per_ha": income_per_ha,
            "farmer_gain_per_ha": income_per_ha - profits_per_ha[1],
            "yield_sd": yield_sd,
        }
        return Accounts(size, sums, lines, figures)


def depreciation_shares(given: int | tuple[float, ...], life_years: int) -> Floats:
    """[year]. The last year writes off what is left."""
    shares = np.zeros(life_years + 1)
    listed = [1 / given] * given if isinstance(given, int) else given
    shares[1 : len(listed) + 1] = listed[:life_years]
    shares[-1] = 1 - shares[:-1].sum()
    return shares
