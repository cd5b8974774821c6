"""Whatever a user passes for an arm, as a measure."""

from collections.abc import Iterable, Sequence
from typing import Any

from mtr._framework.measures.distributions.scipy_laws import from_estimate, from_scipy, is_estimate
from mtr._framework.measures.finite import AtomicMeasure, FiniteMeasure
from mtr._framework.measures.protocol import Measure, MeasureLike
from mtr._support import checks
from mtr._support.threads import thread_map


def as_measure(obj: MeasureLike) -> Measure:
    """Return a measure for a sample or a SciPy distribution. A measure comes back as it is.

    A sample (a list, an array or a Series) becomes an `AtomicMeasure` of mass 1. Both families of
    SciPy distribution are taken: a continuous one becomes a `DensityMeasure`, and a discrete one
    with finite support a `DiscreteMeasure`. A `gaussian_kde` and an `ecdf` become the same two.

    Examples
    --------
    >>> mtr.as_measure([3, 1, 2, 2]).sf(2)
    0.25
    """
    return _convert(obj, "The sample")


def as_measures(arms: Sequence[MeasureLike], names: Sequence[str] | None = None) -> list[Measure]:
    """Convert several arms, sorting large samples side by side. Errors use their names."""
    labels = names or [f"Arm {index}" for index in range(len(arms))]
    at = [index for index, arm in enumerate(arms) if _is_sample(arm)]
    samples = checks.as_alike([arms[index] for index in at], [labels[index] for index in at])
    ready = dict(enumerate(arms)) | dict(zip(at, samples, strict=True))
    work = sum(sample.size for sample in samples)
    return thread_map(lambda index: _convert(ready[index], labels[index]), ready, work)


def as_finite(
    arms: Sequence[MeasureLike], user: str, remedy: str, names: Sequence[str] | None = None
) -> list[FiniteMeasure]:
    """Convert arms for a `user` that needs finitely many atoms."""
    measures = as_measures(arms, names)
    if (finite := all_finite(measures)) is None:
        raise TypeError(
            f"{user} takes samples and measures with finitely many atoms, but was given a "
            f"distribution with a density or an unlisted support. {remedy}"
        )
    return finite


def all_finite(measures: Sequence[Measure]) -> list[FiniteMeasure] | None:
    """Return the measures if each has finitely many atoms, and None otherwise."""
    finite = [measure for measure in measures if isinstance(measure, FiniteMeasure)]
    return finite if len(finite) == len(measures) else None


def as_chain(
    control: MeasureLike, partials: Iterable[MeasureLike], treated: MeasureLike
) -> list[Measure]:
    """Convert every arm, from control to full treatment."""
    doses, names = _named(partials)
    return as_measures([control, *doses, treated], ["control", *names, "treated"])


def as_partials(partials: Iterable[MeasureLike]) -> tuple[Measure, ...]:
    """Convert dose arms alone."""
    return tuple(as_measures(*_named(partials)))


def _named(partials: Iterable[MeasureLike]) -> tuple[list[MeasureLike], list[str]]:
    """List dose arms, which must come as a sequence even if there is only one, and name them."""
    listed = isinstance(partials, Iterable) and not isinstance(partials, str | dict | set)
    arms = list(partials) if listed else []
    if not listed or any(isinstance(arm, int | float) or _is_scalar(arm) for arm in arms):
        raise TypeError(
            "partials must be a sequence of dose arms, from the least dose to the greatest. "
            "For a single dose arm z, pass [z]."
        )
    return arms, [f"partials[{index}]" for index in range(len(arms))]


def _is_scalar(obj: Any) -> bool:
    return getattr(obj, "shape", None) == ()


def _is_sample(obj: Any) -> bool:
    listed = not hasattr(obj, "cdf") or hasattr(obj, "__array__")
    return listed and not isinstance(obj, FiniteMeasure) and not is_estimate(obj)


def _convert(obj: Any, name: str) -> Measure:
    if isinstance(obj, FiniteMeasure):
        return obj
    if is_estimate(obj):
        return from_estimate(obj, name)
    if _is_sample(obj):
        return AtomicMeasure._of_sample(obj, name)
    if isinstance(obj, Measure) and not isinstance(obj, type):
        return obj
    if (measure := from_scipy(obj, name)) is not None:
        return measure
    members = ("mass", "support", "cdf", "sf", "quantile")
    missing = ", ".join(member for member in members if not hasattr(obj, member))
    raise TypeError(
        f"{name} is a {type(obj).__name__}, which is not a distribution of one variable from "
        f"SciPy, and lacks {missing or 'an instance'} to be a Measure. See mtr.Measure."
    )
