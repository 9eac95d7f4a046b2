"""A user's own metrics and models."""

import inspect
import os
import runpy
import traceback
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar, overload

from agvopt.chain.evaluator import Evaluator, Plugins
from agvopt.chain.metrics import Metric
from agvopt.chain.plugins import check_plugin, register, registered
from agvopt.errors import InputError
from agvopt.evaluators import is_built_in_column
from agvopt.evaluators.user.crop import UserCrop
from agvopt.evaluators.user.energy import UserEnergy
from agvopt.evaluators.user.metric import UserMetric
from agvopt.evaluators.user.version import version_of
from agvopt.study.variables import Variable

Function = TypeVar("Function", bound=Callable[..., Any])
Kind = TypeVar("Kind", bound=type[Evaluator])
Variables = Mapping[str, float] | Iterable[Variable] | None


def metric(name: str, unit: str = "", meaning: str | None = None) -> Callable[[Function], Function]:
    """Make a function a metric of every study, usable as an objective or a constraint.

    The function gets a mapping from each design variable and metric to an array of shape
    (designs,), and returns such an array.

    Parameters
    ----------
    name : str
        The metric's column. It may not be one of agvopt's.
    unit : str, optional
        Its unit, in which "¤" stands for the study's currency.
    meaning : str, optional
        A line for listings and the report; by default the first of the function's docstring.

    Returns
    -------
    callable
        The decorator, which returns the function as it is.
    """
    if callable(name):
        raise InputError(
            "plugin-misdeclared",
            '@agvopt.metric needs a name, like @agvopt.metric("posts_per_ha").',
        )

    def decorate(function: Function) -> Function:
        words = meaning or (inspect.getdoc(function) or "A user's own metric").splitlines()[0]
        traits = {
            "name": name,
            "function": staticmethod(function),
            "metrics": (Metric(name, unit, words),),
        }
        evaluator(type("UserMetric", (UserMetric,), traits))
        return function

    return decorate


@overload
def energy_model(function: Function, /) -> Function: ...
@overload
def energy_model(
    *, variables: Variables = None, slow: bool = False, version: str = ""
) -> Callable[[Function], Function]: ...
def energy_model(
    function: Any = None, /, *, variables: Variables = None, slow: bool = False, version: str = ""
) -> Any:
    """Make a function the energy model of every study, and of its reference plant.

    Parameters
    ----------
    function : callable
        `function(design, site)` returns a year's kWh per kWp at the meter, or a Series of those
        of each step of `site.weather`.
    variables : mapping or list of Variable, optional
        The design variables that the model brings, each with its default.
    slow : bool
        Whether it takes seconds. A search then calls it for only `search.slow_evaluations`
        designs.
    version : str, optional
        Tells a resumed run that a slow model still gives the same; by default a hash of its
        code.

    Returns
    -------
    callable
        The function as it is, or without one the decorator.
    """
    decorate = _model_of(UserEnergy, ("design", "site"), variables, slow, version)
    return decorate if function is None else decorate(function)


@overload
def crop_model(function: Function, /) -> Function: ...
@overload
def crop_model(
    *, variables: Variables = None, slow: bool = False, version: str = ""
) -> Callable[[Function], Function]: ...
def crop_model(
    function: Any = None, /, *, variables: Variables = None, slow: bool = False, version: str = ""
) -> Any:
    """Make a function the crop model of every study.

    It is called for the open field and for a few bands of cropped strips, and their ratio is the
    relative yield.

    Parameters
    ----------
    function : callable
        `function(design, crop, days)` returns a yield, in any unit. `days` has a row for each
        day of the crop's season.
    variables : mapping or list of Variable, optional
        The design variables that the model brings, each with its default.
    slow : bool
        Whether it takes seconds. A search then calls it for only `search.slow_evaluations`
        designs.
    version : str, optional
        Tells a resumed run that a slow model still gives the same; by default a hash of its
        code.

    Returns
    -------
    callable
        The function as it is, or without one the decorator.
    """
    decorate = _model_of(UserCrop, ("design", "crop", "days"), variables, slow, version)
    return decorate if function is None else decorate(function)


def evaluator(kind: Kind) -> Kind:
    """Add an evaluator to the chain of every study.

    Parameters
    ----------
    kind : type
        A subclass of `Evaluator`. It takes the place of whichever gave the same products.

    Returns
    -------
    type
        The class as it is, so that this can be a decorator.
    """
    register(_checked(kind))
    return kind


def chosen_plugins(given: Iterable[Any] | None) -> Plugins:
    """The evaluators of some decorated functions and classes; for None, all that are registered."""
    if given is None:
        return registered()
    if callable(given) or isinstance(given, str):
        raise InputError("wrong-type", "give a list, like plugins=[my_model].", key="plugins")
    of_function = {id(kind.function): kind for kind in registered() if hasattr(kind, "function")}
    chosen = []
    for plugin in given:
        if isinstance(plugin, type):
            chosen.append(_checked(plugin))
        elif id(plugin) in of_function:
            chosen.append(of_function[id(plugin)])
        else:
            raise InputError(
                "wrong-type",
                "{value!r} is neither an Evaluator nor a function that agvopt has decorated.",
                key="plugins",
                value=plugin,
            )
    return tuple(dict.fromkeys(chosen))


def _checked(kind: Any) -> type[Evaluator]:
    if not (isinstance(kind, type) and issubclass(kind, Evaluator)):
        raise InputError(
            "wrong-type",
            "{name}: @agvopt.evaluator takes a subclass of agvopt.Evaluator.",
            name=getattr(kind, "__name__", kind),
        )
    check_plugin(kind, is_built_in_column)
    if kind.slow:
        kind.version = str(vars(kind).get("version") or version_of(getattr(kind, "function", kind)))
    return kind


def _model_of(
    base: type[Evaluator],
    arguments: tuple[str, ...],
    variables: Variables,
    slow: bool,
    version: str,
) -> Callable[[Function], Function]:
    if isinstance(variables, Mapping):
        variables = [
            Variable(name, "", "A variable of a user's own model", default=default)
            for name, default in variables.items()
        ]
    declared = tuple(variables or ())

    def decorate(function: Function) -> Function:
        name = getattr(function, "__name__", type(function).__name__).strip("<>")
        try:
            inspect.signature(function).bind(*arguments)
        except TypeError:
            raise InputError(
                "plugin-misdeclared",
                "model {name!r}: it must be a function of ({arguments}).",
                name=name,
                arguments=", ".join(arguments),
            ) from None
        for variable in declared:
            if not isinstance(variable, Variable) or variable.default is None:
                raise InputError(
                    "plugin-misdeclared",
                    'model {name!r}: give `variables` with their defaults, like {"cleanings": 0}.',
                    name=name,
                )
        traits = {"name": name, "function": staticmethod(function), "variables": declared}
        evaluator(type(base.__name__, (base,), traits | {"slow": bool(slow), "version": version}))
        return function

    return decorate


def load_plugin(path: str | os.PathLike[str]) -> None:
    """Run a Python file that defines metrics or models."""
    if not Path(path).is_file():
        raise InputError(
            "no-such-file",
            "{option.plugins} {path}: no such file.",
            "Name a Python file that defines your metrics or models.",
            path=path,
        )
    try:
        runpy.run_path(os.fspath(path))
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename == os.fspath(path)
        ]
        where = f"{path}, line {lines[-1]}" if lines else path
        if isinstance(error, InputError):
            cause = "{option.plugins} {where}: {reason}"
            raise InputError(error.code, cause, where=where, reason=error) from error
        raise InputError(
            "plugin-failed",
            "{option.plugins} {where}: it raised {kind}: {reason}.",
            "Correct the file.",
            where=where,
            kind=type(error).__name__,
            reason=error,
        ) from error
