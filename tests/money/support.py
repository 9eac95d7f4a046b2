"""Term sheets, and prices with negative hours."""

import numpy as np
import pandas as pd

import agvopt

DESIGN = {"orientation": "tracker", "pitch_m": 9, "axis_height_m": 2.0, "st_hours": 24}
EXAMPLE = {
    "field": {"area_ha": 18},
    "economics": {
        "currency": "EUR",
        "lifetime_years": 30,
        "discount_rate": 0.055,
        "cost_escalation_rate": 0.02,
    }
    | {"revenue_escalation_rate": 0.005, "replacements": [{"year": 15, "cost": 40}]},
    "costs": {
        "investment": {
            "modules_and_wiring": {"per_kwp": 390},
            "inverters": {"per_kw_ac": 50},
            "fence": {"per_ha": 8000},
            "grid": {"lump": 300_000, "eligible": False},
        },
        "mounting": {
            "tilted": [[1, 90], [4.5, 400]],
            "vertical": [[1.7, 220], [2.7, 300]],
            "tracker": [[1.5, 170], [3.5, 310]],
        },
        "yearly": {
            "operation": {"per_kwp": 8},
            "drives": {"per_kwp": 2, "only": ["tracker"]},
            "insurance": {"of_investment": 0.003},
        },
    },
    "revenue": {"contract": "sliding", "price_per_kwh": 0.07, "years": 20, "fee_per_kwh": 0.002},
    "lease": {"per_ha_year": 1000, "top_up": True},
    "financing": {
        "debt_share": 0.75,
        "interest_rate": 0.045,
        "term_years": 18,
        "tax_rate": 0.3,
        "equity_rate": 0.08,
    },
    "design": {"delta_fit_pct": 0, "dc_ac_ratio": 1.2},
    "farm": {
        "crops": [
            {
                "name": "wheat",
                "months": "Mar-Jul",
                "sensitivity": 0.8,
                "profit_per_ha": 1850,
                "cost_per_ha": 900,
            }
        ]
    },
}
FIXED = {
    "contract": "fixed",
    "price_per_kwh": 0.06,
    "years": 20,
    "escalation_rate": 0.01,
    "paid_when_negative": True,
}


def project(settings=None, **tables):
    """The example with some whole tables replaced, or left out if None, and then some dotted keys
    changed.
    """
    chosen = {name: table for name, table in (EXAMPLE | tables).items() if table is not None}
    return agvopt.load("greensboro", set={"constraints.ppr": False} | chosen | (settings or {}))


def hourly_prices():
    """Per kWh, on the weather's clock.

    Noon is cheap in summer, and below zero on every third day of it.
    """
    hours = pd.date_range("2023", "2024", freq="h", inclusive="left", tz="Etc/GMT+5")
    dip = np.exp(-(((hours.hour - 12) / 3) ** 2)) * np.sin(np.pi * hours.day_of_year / 366)
    return pd.Series(0.08 - dip * np.where(hours.day_of_year % 3, 0.05, 0.13), hours.rename("time"))


def price_file(folder):
    (1000 * hourly_prices()).rename("price (EUR/MWh)").to_csv(folder / "prices.csv")
    return {"economics.prices": folder / "prices.csv"}
