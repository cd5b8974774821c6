"""Calls of a user's threshold or cost, which must give each element a value of its own."""

import numpy as np

from mtr._support import checks
from mtr._support.arrays import Floats
from mtr._support.callbacks import call_on_arrays
from mtr._support.naming import stored

# So many evenly spaced elements are tried alone, besides the extremes.
_PROBES = 5
# One number for a whole array is either a constant or a reduction, which earns a closer look.
_PROBES_OF_A_CONSTANT = 256


@stored
class UndefinedError(ValueError):
    """A user's threshold or cost has no usable value at some outcome."""


def evaluate(strategy: object, method: str, *arrays: Floats) -> Floats:
    """Call a strategy's method on arrays of one shape, and return floats of that shape."""
    result = _call(strategy, method, *arrays)
    values = np.broadcast_to(result, arrays[0].shape)
    built_in = str(getattr(getattr(strategy, method), "__module__", "")).startswith("mtr.")
    if values.size > 1 and not built_in:
        count = _PROBES if result.ndim else _PROBES_OF_A_CONSTANT
        with np.errstate(all="ignore"):
            _require_elementwise(strategy, method, arrays, values, count)
    return values


def _call(strategy: object, method: str, *arrays: Floats) -> Floats:
    name, shape = f"{type(strategy).__name__}.{method}", arrays[0].shape
    result = call_on_arrays(getattr(strategy, method), name, *arrays)
    values = checks.as_floats(result, f"The result of {name}")
    if values.shape not in ((), shape):
        raise ValueError(
            f"{name} returned shape {values.shape} for arrays of shape {shape}. Return one value "
            "for each x."
        )
    return values


def _require_elementwise(
    strategy: object, method: str, arrays: tuple[Floats, ...], values: Floats, count: int
) -> None:
    """Refuse a method that gives an element another value when it is alone."""
    keys = [values, *arrays, *(later - arrays[0] for later in arrays[1:])]
    extremes = {int(at) for key in keys for at in (key.argmin(), key.argmax())}
    places = sorted(extremes | {step * (values.size - 1) // (count - 1) for step in range(count)})
    together = values.flat[places]
    alone = np.array(
        [_call(strategy, method, *(array.flat[[at]] for array in arrays)).item() for at in places]
    )
    if (alone == together).all():
        return
    # Vectorized arithmetic may round differently with the length of the array.
    steps = np.diff(np.unique(together[np.isfinite(together)]))
    noise = 1e-6 * np.sort(steps)[(len(steps) - 1) // 2] if steps.size else 0.0
    same = np.isclose(alone, together, rtol=1e-13, atol=noise, equal_nan=True)
    if not same.all():
        at = int(same.argmin())
        where = ", ".join(
            f"{name} = {array.flat[places[at]]:.12g}"
            for name, array in zip("xy", arrays, strict=False)
        )
        raise ValueError(
            f"{type(strategy).__name__}.{method} is not elementwise: at {where} it gives "
            f"{alone[at]:.14g} alone and {together[at]:.14g} among other outcomes. Use functions "
            "such as np.maximum(a, b), not np.max([a, b]), and compute any statistic of the data, "
            "such as x.std(), beforehand."
        )
