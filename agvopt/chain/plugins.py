"""The users' evaluators that this process knows, and the checks on a new one."""

import re
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any

from agvopt.chain import products
from agvopt.chain.evaluator import Evaluator, Plugins
from agvopt.chain.metrics import Metric
from agvopt.chain.user_results import REPLACEABLE
from agvopt.errors import InputError
from agvopt.models.mountings import ORIENTATIONS
from agvopt.study.variables import Variable

_registered: dict[tuple[bool, str], type[Evaluator]] = {}
# Keys of [design] and arguments of `evaluate` that are no columns.
_NOT_VARIABLES = {"st_hours_by", "tracking", "schedule", *ORIENTATIONS}
# What each of an evaluator's tuples holds, with an example.
_DECLARATIONS = {
    "variables": (Variable, "(Variable(...),)"),
    "metrics": (Metric, "(Metric(...),)"),
    "needs": (type, "(Light,)"),
    "gives": (type, "(Light,)"),
    "reads": (str, '("array",)'),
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
                    "variables-conflict",
                    "variable {name!r}: model {model!r} and another declare it differently.",
                    "Declare it alike in both, or rename one.",
                    name=variable.name,
                    model=kind.name,
                )
    return tuple(found.values())


def check_plugin(kind: type[Evaluator], is_built_in: Callable[[str], bool]) -> None:
    """Refuse an evaluator that declares what it cannot.

    `is_built_in` says whether a name is that of a built-in column.
    """
    for trait, (wanted, example) in _DECLARATIONS.items():
        given = getattr(kind, trait)
        if not isinstance(given, tuple | list) or not all(
            isinstance(item, wanted) for item in given
        ):
            raise InputError(
                "invalid-declaration",
                "model {model!r}: `{trait}` must be a tuple, like {example}.",
                "Mind the comma.",
                model=kind.name,
                trait=trait,
                example=example,
            )
        setattr(kind, trait, tuple(given))
    for metric in kind.metrics:
        _check_name("metric", metric.name, is_built_in)
    for variable in kind.variables:
        _check_name("variable", variable.name, is_built_in)
        if variable.name in _NOT_VARIABLES:
            raise built_in_name("variable", variable.name)
        _check_default(variable, needed=products.Energy in kind.gives)
    for product in kind.gives:
        _check_product(kind.name, product)


def built_in_name(role: str, name: str) -> InputError:
    """The error for a user's "metric" or "variable" that has a built-in name."""
    return InputError(
        "name-is-built-in",
        "{role} {name!r}: agvopt already has a column of this name.",
        "Rename yours, as to {example!r}.",
        role=role,
        name=name,
        example=f"my_{name}",
    )


def _check_product(model: str, product: type) -> None:
    is_built_in = any(product is getattr(products, name) for name in products.__all__)
    if is_built_in and product not in REPLACEABLE.values():
        raise InputError(
            "invalid-declaration",
            "model {model!r}: it cannot give {product}, which maps, schedules and series "
            "also work out.",
            "A model may give {allowed}, and products of its own.",
            model=model,
            product=product.__name__,
            allowed=", ".join(REPLACEABLE),
        )
    if not is_dataclass(product):
        raise InputError(
            "invalid-declaration",
            "model {model!r}: it gives {product}, which must be a dataclass of arrays.",
            model=model,
            product=product.__name__,
        )


def _check_name(role: str, name: Any, is_built_in: Callable[[str], bool]) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[^\W\d]\w*", name):
        raise InputError(
            "invalid-name",
            "{role} {name!r}: a name has only letters, digits and underscores, like "
            "'posts_per_ha'.",
            role=role,
            name=name,
        )
    if is_built_in(name):
        raise built_in_name(role, name)


def _check_default(variable: Variable, needed: bool) -> None:
    if variable.default is None:
        if needed:
            raise InputError(
                "invalid-declaration",
                "variable {name!r}: it has no default for the reference plant to take.",
                "Give one.",
                name=variable.name,
            )
        return
    try:
        variable.read_value(variable.default)
    except InputError as error:
        notice = error.notice.introduced("variable {name!r}: its default: ", name=variable.name)
        raise InputError(notice) from None
