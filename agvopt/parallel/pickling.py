"""Takes a user's own evaluators to workers that have none of the user's files."""

import functools
import io
import pickle
import site
import sys
import sysconfig
from collections.abc import Callable
from types import ModuleType
from typing import Any

from agvopt.chain.evaluator import Plugins
from agvopt.errors import InputError

_CACHED = type(functools.cache(len))


def packed_plugins(plugins: Plugins) -> bytes:
    """The user's evaluators as a pickle.

    Code that is not installed travels by value, with what it uses of the user's other modules.
    """
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            # A cached function pickles as its name alone, and a plugin file is no module that a
            # worker could import.
            if isinstance(value, _CACHED) and (
                value.__module__ in by_value or value.__module__ not in sys.modules
            ):
                return _cached, (value.__wrapped__, value.cache_parameters())
            return super().reducer_override(value)

    known = cloudpickle.list_registry_pickle_by_value()
    modules = []
    if plugins:
        modules = [module for module in _user_modules() if module.__name__ not in known]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    packed = io.BytesIO()
    try:
        Pickler(packed).dump(plugins)
        return packed.getvalue()
    except Exception as error:
        raise InputError(
            "plugin-not-picklable",
            "model or metric {names}: cannot be sent to a worker ({reason}).",
            "Open files and locks inside the function, or run with {option.jobs} 1.",
            names=", ".join(repr(kind.name) for kind in plugins),
            reason=error,
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def unpacked_plugins(plugins: Plugins | bytes) -> Plugins:
    """The inverse of `packed_plugins`. Evaluators that were not packed pass as they are."""
    try:
        return pickle.loads(plugins) if isinstance(plugins, bytes) else plugins
    except ImportError as error:
        raise InputError(
            "worker-unfit",
            "A worker cannot load your own metrics or models ({reason}).",
            "Install that package there.",
            reason=error,
        ) from None


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**parameters)(function)


def _user_modules() -> list[ModuleType]:
    """The imported modules that are not installed, and so may be missing on a worker."""
    installed = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    modules = []
    for name, module in list(sys.modules.items()):
        if not isinstance(module, ModuleType) or vars(module).get("__name__") != name:
            continue
        path = str(vars(module).get("__file__"))
        is_installed = path.startswith(installed) or "-packages" in path
        is_ours = name.partition(".")[0] in ("agvopt", "__main__")
        if path.endswith(".py") and not is_installed and not is_ours:
            modules.append(module)
    return modules
