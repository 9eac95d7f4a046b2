"""Writes the tables of docs/study.md and docs/metrics.md from the code.

Run: python -m tests.reference_pages
"""

from pydantic import BaseModel

from agvopt import evaluators
from agvopt.study.schema import StudySpec
from agvopt.study.tables.design import Design, Reference
from agvopt.study.tables.economics import Economics, Kappa
from agvopt.study.tables.farm import Crop, Farm
from agvopt.study.tables.field import Land
from agvopt.study.tables.goals import Recommend, RuleSheet, Search
from agvopt.study.tables.map import FieldMap
from agvopt.study.tables.money import (
    Costs,
    Financing,
    Investment,
    Lease,
    Revenue,
    Yearly,
    YieldSpread,
)
from agvopt.study.tables.schedule import Drive
from agvopt.study.tables.site import Array, Site
from agvopt.study.tables.water import Water
from agvopt.study.toml_file import inline
from agvopt.study.variables import VARIABLES
from tests.manual import DOCS

MARK = "<!-- The rest is written by: python -m tests.reference_pages -->\n"
TABLES = {
    "Top level": StudySpec,
    "[site]": Site,
    "[array]": Array,
    "[design]": Design,
    "[reference]": Reference,
    "[farm]": Farm,
    "[[farm.crops]]": Crop,
    "[field]": Land,
    "[water]": Water,
    "[economics]": Economics,
    "[economics.kappa]": Kappa,
    "[costs]": Costs,
    "[costs.investment.NAME]": Investment,
    "[costs.yearly.NAME]": Yearly,
    "[revenue]": Revenue,
    "[lease]": Lease,
    "[financing]": Financing,
    "[financing.yield_sd]": YieldSpread,
    "[search]": Search,
    "[recommend]": Recommend,
    "[schedule]": Drive,
    "[map]": FieldMap,
    "[rules.NAME]": RuleSheet,
}


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(
        "| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines
    )


def default_of(name, field):
    shown = not field.is_required() and field.default not in (None, (), {}) and name != "crops"
    is_placeholder = (field.json_schema_extra or {}).get("placeholder")
    return (f"`{inline(field.default)}`" if shown else "") + (" †" if is_placeholder else "")


def study_tables():
    sections = []
    for heading, model in TABLES.items():
        rows = [
            [f"`{name}`", default_of(name, field).strip(), field.description]
            for name, field in model.model_fields.items()
            if field.description
            and not (isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel))
        ]
        sections.append(
            f"### {heading}\n\n{model.__doc__}\n\n{table(['key', 'default', 'meaning'], rows)}"
        )
    return sections


def metric_tables():
    groups = {
        "Design variables": (VARIABLES.values(), ""),
        "Every study": (evaluators.METRICS, ""),
        "Each crop": (evaluators.CROP_METRICS, "_<crop>"),
        "Several weather years": (evaluators.YEAR_METRICS, ""),
        "For rule sheets": (evaluators.RULE_METRICS, ""),
    } | {
        f"With {feature}": (metrics, "") for feature, metrics in evaluators.FEATURE_METRICS.items()
    }
    return [
        f"## {heading}\n\n"
        + table(
            ["name", "unit", "meaning"],
            [
                [
                    f"`{one.name}{ending or '_<crop>' * getattr(one, 'per_crop', False)}`",
                    one.unit,
                    one.meaning,
                ]
                for one in entries
            ],
        )
        for heading, (entries, ending) in groups.items()
    ]


PAGES = {"study.md": study_tables, "metrics.md": metric_tables}


def current_text(name):
    return "\n".join(
        [(DOCS / name).read_text(encoding="utf-8").partition(MARK)[0] + MARK, *PAGES[name]()]
    )


if __name__ == "__main__":
    for name in PAGES:
        (DOCS / name).write_text(current_text(name), encoding="utf-8")
