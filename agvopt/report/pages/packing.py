"""A page's data as JSON with its arrays packed. `unpacked` in assets/page.js reads it."""

from base64 import b64encode
from typing import Any

import numpy as np
import orjson
from markupsafe import Markup

from agvopt.arrays import Floats


def script_json(document: Any) -> Markup:
    """JSON that cannot end its script element.

    An array becomes its bytes, which keep every digit, NaN and infinity.
    """
    return Markup(orjson.dumps(document, default=_packed).replace(b"<", b"\\u003c").decode())


def to_decimals(values: Floats, decimals: int, scale: float = 1.0) -> Any:
    """Values in few bytes, with only the digits that they print with when multiplied by `scale`."""
    shown = values * scale
    steps = np.round(shown * 10**decimals)
    # The multiplication's rounding error can tip a value that lies half way between two steps.
    with np.errstate(invalid="ignore"):
        halves = np.flatnonzero(np.abs(shown * 10**decimals - steps) > 0.499)
    steps[halves] = [
        round(round(value, decimals) * 10**decimals) for value in shown[halves].tolist()
    ]
    for kind in (np.int16, np.int32):
        limits = np.iinfo(kind)
        if not (np.abs(steps) > limits.max).any():
            whole = np.nan_to_num(steps, nan=limits.min).astype(kind)
            return {"steps": whole, "per_unit": scale * 10**decimals, "missing": limits.min}
    return values


def _packed(values: Any) -> Any:
    if isinstance(values, np.generic) or values.dtype.kind in "UO":
        return values.tolist()
    kind = {"i8": "i4", "b1": "u1"}.get(values.dtype.str[1:], values.dtype.str[1:])
    flat = values.astype(f"<{kind}").ravel()
    if len(flat) > 1 and (flat == flat[0]).all():
        return {"kind": kind, "base64": b64encode(flat[:1].tobytes()).decode(), "times": len(flat)}
    return {"kind": kind, "base64": b64encode(flat.tobytes()).decode()}
