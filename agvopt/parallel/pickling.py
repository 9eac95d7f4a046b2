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
    """Code that is not installed travels by value, with what it uses of the user's other
    modules.
    """
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, one: Any) -> Any:
            # A cached function pickles as its name alone, and a plugin file is no module that a
            # worker could import.
            if isinstance(one, _CACHED) and (
                one.__module__ in by_value or one.__module__ not in sys.modules
            ):
                return _cached, (one.__wrapped__, one.cache_parameters())
            return super().reducer_override(one)

    known = cloudpickle.list_registry_pickle_by_value()
    modules = (
        [module for module in _own_modules() if module.__name__ not in known] if plugins else []
    )
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    packed = io.BytesIO()
    try:
        Pickler(packed).dump(plugins)
        return packed.getvalue()
    except Exception as error:
        raise InputError(
            f"model or metric {', '.join(repr(one.name) for one in plugins)}: cannot be sent to "
            f"a worker ({error}). Open files and locks inside the function, or run with --jobs 1."
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def unpacked_plugins(plugins: Plugins | bytes) -> Plugins:
    try:
        return pickle.loads(plugins) if isinstance(plugins, bytes) else plugins
    except ImportError as error:
        raise InputError(
            f"A worker cannot load your own metrics or models ({error}). Install that package "
            "there."
        ) from None


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**parameters)(function)


def _own_modules() -> list[ModuleType]:
    installed = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    return [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and vars(module).get("__name__") == name
        and name.partition(".")[0] not in ("agvopt", "__main__")
        and (path := str(vars(module).get("__file__"))).endswith(".py")
        and not path.startswith(installed)
        and "-packages" not in path
    ]
