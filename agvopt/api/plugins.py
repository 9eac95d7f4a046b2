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

    The function gets a mapping from each design variable and metric to an array with one value per
    design, and returns such an array. `meaning` defaults to its docstring.
    """
    if callable(name):
        raise InputError('@agvopt.metric needs a name, like @agvopt.metric("posts_per_ha").')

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
    """Make `function(design, site)` the energy model of every study.

    It runs on the reference plant too.

    It returns a year's kWh per kWp at the meter, or a Series of those of each step of
    `site.weather`. `variables` maps each design variable that it brings to its default. A `slow`
    model sees only `search.slow_evaluations` designs.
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
    """Make `function(design, crop, days)` the crop model of every study.

    It returns a yield, in any unit.

    It is called for the open field and for a few bands of cropped strips, and their ratio is the
    relative yield. `days` has a row for each day of the crop's season. `variables` and `slow` are
    as for `energy_model`.
    """
    decorate = _model_of(UserCrop, ("design", "crop", "days"), variables, slow, version)
    return decorate if function is None else decorate(function)


def evaluator(kind: Kind) -> Kind:
    """Add a subclass of `Evaluator` to the chain of every study, in the place of whichever gave the
    same products.
    """
    register(_checked(kind))
    return kind


def chosen_plugins(given: Iterable[Any] | None) -> Plugins:
    """The evaluators of some decorated functions and `Evaluator` classes; all that are registered
    for None.
    """
    if given is None:
        return registered()
    if callable(given) or isinstance(given, str):
        raise InputError("plugins: give a list, like plugins=[my_model].")
    of_function = {id(kind.function): kind for kind in registered() if hasattr(kind, "function")}
    for one in (given := list(given)):
        if not isinstance(one, type) and id(one) not in of_function:
            raise InputError(
                f"plugins: {one!r} is neither an Evaluator nor a function that agvopt has "
                "decorated."
            )
    return tuple(
        dict.fromkeys(
            _checked(one) if isinstance(one, type) else of_function[id(one)] for one in given
        )
    )


def _checked(kind: Any) -> type[Evaluator]:
    if not (isinstance(kind, type) and issubclass(kind, Evaluator)):
        raise InputError(
            f"{getattr(kind, '__name__', kind)}: @agvopt.evaluator takes a subclass of "
            "agvopt.Evaluator."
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
            Variable(name, "", "A variable of a user's own model", default=one)
            for name, one in variables.items()
        ]
    declared = tuple(variables or ())

    def decorate(function: Function) -> Function:
        name = getattr(function, "__name__", type(function).__name__).strip("<>")
        try:
            inspect.signature(function).bind(*arguments)
        except TypeError:
            raise InputError(
                f"model {name!r}: it must be a function of ({', '.join(arguments)})."
            ) from None
        for variable in declared:
            if not isinstance(variable, Variable) or variable.default is None:
                raise InputError(
                    f'model {name!r}: give `variables` with their defaults, like {{"cleanings": '
                    "0}."
                )
        traits = {"name": name, "function": staticmethod(function), "variables": declared}
        evaluator(type(base.__name__, (base,), traits | {"slow": bool(slow), "version": version}))
        return function

    return decorate


def load_plugin(path: str | os.PathLike[str]) -> None:
    """Run a Python file that defines metrics or models."""
    if not Path(path).is_file():
        raise InputError(
            f"--plugin {path}: no such file. Name a Python file that defines your metrics or "
            "models."
        )
    try:
        runpy.run_path(os.fspath(path))
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename == os.fspath(path)
        ]
        place = f"--plugin {path}" + (f", line {lines[-1]}" if lines else "")
        if isinstance(error, InputError):
            raise InputError(f"{place}: {error}") from error
        raise InputError(
            f"{place}: it raised {type(error).__name__}: {error}. Mend the file."
        ) from error
