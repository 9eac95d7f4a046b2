"""The users' evaluators that this process knows, and the checks on a new one."""

import re
from dataclasses import is_dataclass
from typing import Any

from agvopt.chain import products
from agvopt.chain.evaluator import Evaluator, Plugins
from agvopt.chain.metrics import Metric
from agvopt.chain.user_results import REPLACEABLE
from agvopt.errors import InputError
from agvopt.models.mountings import ORIENTATIONS
from agvopt.study.variables import Variable, is_built_in

_registered: dict[tuple[bool, str], type[Evaluator]] = {}
_NOT_VARIABLES = {
    "orientation",
    "st_hours_by",
    "tracking",
    "id",
    "feasible",
    "schedule",
    *ORIENTATIONS,
}


def register(kind: type[Evaluator]) -> None:
    """Add an evaluator to every study in this process, or replace one of that name."""
    _registered[kind.runs_last, kind.name] = kind


def registered() -> Plugins:
    return tuple(_registered.values())


def user_variables(plugins: Plugins) -> tuple[Variable, ...]:
    """The design variables that some evaluators bring.

    Two may share one that they declare alike.
    """
    found: dict[str, Variable] = {}
    for kind in plugins:
        for variable in kind.variables:
            if found.setdefault(variable.name, variable) != variable:
                raise InputError(
                    f"variable {variable.name!r}: model {kind.name!r} and another declare it "
                    "differently. Declare it alike in both, or rename one."
                )
    return tuple(found.values())


def check_plugin(kind: type[Evaluator], taken: set[str]) -> None:
    """Refuse an evaluator that declares what it cannot.

    `taken` are the names of the built-in columns.
    """
    place = f"model {kind.name!r}"
    for trait, wanted in (
        ("variables", Variable),
        ("metrics", Metric),
        ("needs", type),
        ("gives", type),
        ("reads", str),
    ):
        given = getattr(kind, trait)
        if not isinstance(given, tuple | list) or not all(isinstance(one, wanted) for one in given):
            example = (
                "(Light,)"
                if wanted is type
                else '("array",)'
                if wanted is str
                else f"({wanted.__name__}(...),)"
            )
            raise InputError(f"{place}: `{trait}` must be a tuple, like {example}. Mind the comma.")
        setattr(kind, trait, tuple(given))
    for metric in kind.metrics:
        _check_name("metric", metric.name, taken)
    for variable in kind.variables:
        _check_name("variable", variable.name, taken | _NOT_VARIABLES)
        _check_default(variable, needed=products.Energy in kind.gives)
    for product in kind.gives:
        if (
            product.__name__ in products.__all__
            and product is getattr(products, product.__name__)
            and product not in REPLACEABLE.values()
        ):
            raise InputError(
                f"{place}: it cannot give {product.__name__}, which maps, schedules and series "
                f"also work out. A model may give {', '.join(REPLACEABLE)}, and products of its "
                "own."
            )
        if not is_dataclass(product):
            raise InputError(
                f"{place}: it gives {product.__name__}, which must be a dataclass of arrays."
            )


def _check_name(what: str, name: Any, taken: set[str]) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[^\W\d]\w*", name):
        raise InputError(
            f"{what} {name!r}: a name has only letters, digits and underscores, like "
            "'posts_per_ha'."
        )
    if name in taken or (what == "variable" and is_built_in(name)):
        raise InputError(
            f"{what} {name!r}: agvopt already has a column of this name. Choose another."
        )


def _check_default(variable: Variable, needed: bool) -> None:
    if variable.default is None:
        if needed:
            raise InputError(
                f"variable {variable.name!r}: it has no default for the reference plant to take. "
                "Give one."
            )
        return
    try:
        variable.read_value(variable.default)
    except ValueError as error:
        raise InputError(f"variable {variable.name!r}: its default: {error}") from None
