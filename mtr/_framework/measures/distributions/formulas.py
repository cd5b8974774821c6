"""The formulas behind SciPy's continuous laws: how to call them cheaply, and which are slow."""

import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mtr._framework.measures.distributions.functions import Function
from mtr._support.arrays import Floats


def parameters(law: Any) -> tuple[list[Any], Any, Any]:
    """Return the shapes, location and scale of a frozen continuous law."""
    names = (law.dist.shapes or "").replace(",", " ").split()
    given = dict(zip([*names, "loc", "scale"], law.args, strict=False)) | law.kwds
    return [given[name] for name in names], given.get("loc", 0.0), given.get("scale", 1.0)


def nested(law: Any) -> Iterator[Any]:
    """Yield a law, and all that it mixes or transforms if it is of the newer family."""
    yield law
    for part in [law._dist] if hasattr(law, "_dist") else getattr(law, "components", ()):
        yield from nested(part)


def is_misread(law: Any) -> bool:
    """Tell whether a law is a `Normal` that SciPy has unpickled or copied as the standard one."""
    return type(law).__name__ == "StandardNormal" and bool(getattr(law, "_parameters", None))


def is_textbook(cdf: Function) -> bool:
    """Tell whether a cdf is that of one of SciPy's named families, which hides no narrow peak."""
    law = _frozen_law(cdf)
    return law is not None and type(law.dist) is type(
        getattr(sys.modules["scipy.stats"], law.dist.name, None)
    )


def unwrapped(method: Function) -> Function:
    """Return a frozen law's cdf or sf without SciPy's checks, which cost more than most formulas.

    Any other function comes back as it is. `_cdf` and `_sf` are what SciPy asks a family to define.
    """
    if (law := _frozen_law(method)) is None:
        return method
    formula = getattr(law.dist, f"_{method.__name__}")
    shapes, loc, scale = parameters(law)
    low, high = map(float, law.dist.support(*shapes))

    def read(t: Floats) -> Any:
        x = (t - loc) / scale
        if not (x.ndim == 1 and low < x.min() and x.max() < high):
            return method(t)
        values = formula(x, *(np.full(x.shape, shape) for shape in shapes))
        return values if np.shape(values) == x.shape else method(t)

    return read


def is_pointwise(functions: list[Function], points: Floats) -> bool:
    """Tell whether functions of arrays run Python for each point, as quadrature does.

    Calls are counted and not timed, so that a law always gets the same treatment.
    """

    def calls(repeats: int) -> int:
        return _count_calls(lambda: [function(np.tile(points, repeats)) for function in functions])

    # The first count may include imports, so it can only clear the functions.
    return calls(2) >= len(points) and calls(2) - calls(1) >= len(points) / 2


def _count_calls(work: Callable[[], object]) -> int:
    count = 0

    def watch(_frame: object, event: str, _argument: object) -> None:
        nonlocal count
        count += event == "call"

    def run() -> int:
        sys.setprofile(watch)
        try:
            with np.errstate(all="ignore"):
                work()
        finally:
            sys.setprofile(None)
        return count

    if sys.getprofile() is None:
        return run()
    # This import fails once the main thread has ended, so it waits until it is needed.
    from concurrent.futures import ThreadPoolExecutor

    # Each thread has its own hook, so the user's profiler keeps this one's.
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(run).result()


def _frozen_law(method: Function) -> Any:
    """Return the frozen continuous law that a method is bound to, unless the user overrode it."""
    law: Any = getattr(method, "__self__", None)
    family, stats = getattr(law, "dist", None), sys.modules.get("scipy.stats")
    if stats is None or family is None or not isinstance(family, stats.rv_continuous):
        return None
    base, name = stats.rv_continuous, method.__name__
    own = method.__module__ == base.__module__ and getattr(type(family), name) is getattr(
        base, name
    )
    return law if own else None
