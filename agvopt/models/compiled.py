"""How the numba kernels are compiled and cached."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

from agvopt.models.kernel_cache import CheckedCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Arguments for callees. numba would compile a callee again for each plain True, False or whole
# number.
YES, NO, ZERO = cast(tuple[bool, bool, int], (np.True_, np.False_, np.int64(0)))

# Sums may be reordered so that loops vectorise, but NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
}
# Callees allocate nothing. Without reference counts on their arrays, the loop over bins takes half
# the time.
_CALLEE: dict[str, Any] = {"no_cpython_wrapper": True, "_nrt": False}
# numba's cache watches only a kernel's own file. Callees and constants that it takes from others
# live in these.
_SHARED = (
    *(
        "compiled",
        "ageing",
        "rows",
        "rotation",
        "light/row_geometry",
        "light/partial_shade",
        "light/face_sums",
        "light/ground_sums",
    ),
    *(
        "light/sun_bins",
        "light/binning_kernel",
        "energy",
        "light/room",
        "light/periods",
        "light/curve_angles",
        "light/curve_kernel",
        "tracking/steering_tables",
        "tracking/curve_choice",
        "finance/returns_kernel",
    ),
)
_SHARED_DIGEST = zlib.crc32(
    b"".join((Path(__file__).parent / f"{name}.py").read_bytes() for name in _SHARED)
)


def kernel(function: Function, **more: Any) -> Function:
    """Compile a function that Python calls, once per machine where a cache folder can be
    written.
    """
    function.__qualname__ += f"_{_SHARED_DIGEST:08x}"
    compiled = njit(**_OPTIONS, **more)(function)
    with suppress(RuntimeError):
        compiled._cache = CheckedCache(function)
    return cast(Function, compiled)


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no arrays.

    It counts no references to those it is given, and so compiles sooner.
    """
    return kernel(function, _nrt=False)


def called(function: Function) -> Function:
    """Compile a long function that kernels call from several places.

    It cannot make arrays, or be called by Python.
    """
    return cast(Function, njit(**_OPTIONS, **_CALLEE)(function))


def folded(function: Function) -> Function:
    """Put a long part of a kernel in its place first, so that it is not compiled both alone and
    there.
    """
    return cast(Function, njit(inline="always", **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call, into their own code.

    It cannot make or return arrays.
    """
    return cast(Function, njit(forceinline=True, **_OPTIONS, **_CALLEE)(function))


def _claim(_: Any, counter: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        first = context.make_array(signature.args[0])(context, builder, given[0]).data
        return builder.atomic_rmw("add", first, context.get_constant(types.int64, 1), "monotonic")

    return types.int64(counter), code


# For kernels: the next number from a counter, an array of one int64, that no other thread is given.
claim = cast(Callable[[Any], int], intrinsic(_claim))
