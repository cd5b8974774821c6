"""The integral of a density, as a table that answers for any number of points at once.

A level of an approximation needs the cdf at thousands of points, and adaptive quadrature costs a
full run for each. So the density is fitted once, by a Chebyshev series on each of many panels.
"""

import math
from collections.abc import Callable, Iterable
from typing import Self

import attrs
import numpy as np
from numpy.polynomial import chebyshev

from mtr._support.arrays import Floats
from mtr._support.naming import stored

Density = Callable[[Floats], Floats]

# The nodes include a panel's ends, so a jump cannot hide between the last node and the next panel.
_NODES = chebyshev.chebpts2(17)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, 16)).T
_WEIGHTS = _TO_SERIES @ chebyshev.chebval(1, chebyshev.chebint(np.eye(17), lbnd=-1))
_PRECISION = 1e-15
_MAX_PANELS = 2**17
_MAX_ERROR = 1e-7
_GIVE_CDF = "Pass its cdf as well."


@stored
@attrs.frozen(eq=False)
class Integral:
    """Panels, the mass in each, and an estimate of the `error` of any sum of them.

    `series` holds each panel's antiderivative on [-1, 1]. In the first and last panels the mass
    instead grows as a power of the distance from the end, which is how a pole there is integrated.
    """

    edges: Floats
    masses: Floats
    series: Floats
    powers: tuple[float, float]
    error: float

    @classmethod
    def of(
        cls, density: Density, support: tuple[float, float], landmarks: Floats | None = None
    ) -> Self:
        """Integrate a density, which may return NaN where its formula overflows.

        Sorted `landmarks` take the place of a scan for the mass, at a small part of its cost. The
        caller must then check the total.
        """
        edges = _scan(density, support, landmarks)
        (first, first_power, first_error), (last, last_power, last_error) = (
            _end_panel(density, *edges[:2]),
            _end_panel(density, *edges[:-3:-1]),
        )
        with np.errstate(over="ignore", invalid="ignore"):
            lows, series, error = _fit(density, edges[1:-2], edges[2:-1], landmarks is not None)
        masses = np.concatenate([[first], np.maximum(series.sum(axis=1), 0), [last]])
        widths = np.diff(lows, append=edges[-2])
        # Mass that lasts down to the least floats belongs to a pole that goes on below them.
        error += first_error + last_error + float(masses[1:-1][widths < 1e-280].sum())
        if not error <= _MAX_ERROR * masses.sum():
            raise ValueError(
                "The density cannot be integrated accurately: it has a strong pole, or is too "
                f"narrow for its distance from zero. {_GIVE_CDF}"
            )
        edges = np.concatenate([edges[:1], lows, edges[-2:]])
        return cls(
            edges, masses, np.pad(series, ((1, 1), (0, 0))), (first_power, last_power), error
        )

    def below(self, t: Floats) -> Floats:
        """Return the mass below each t."""
        panel, part = self._locate(t)
        return np.asarray(np.append(0, np.cumsum(self.masses))[panel] + part)

    def above(self, t: Floats) -> Floats:
        """Return the mass above each t."""
        panel, part = self._locate(t)
        later = np.append(np.cumsum(self.masses[::-1])[-2::-1], 0)
        return np.asarray(later[panel] + (self.masses[panel] - part))

    def _locate(self, t: Floats) -> tuple[np.typing.NDArray[np.intp], Floats]:
        t = np.clip(t, self.edges[0], self.edges[-1])
        panel = np.searchsorted(self.edges[1:-1], t, "right")
        low, high = self.edges[panel], self.edges[panel + 1]
        share = (t - low) / (high - low)
        # Clenshaw's recurrence, one coefficient at a time, keeps memory at a few copies of t.
        z = 2 * share - 1
        near, far = np.zeros_like(z), np.zeros_like(z)
        for coefficient in self.series.T[:0:-1]:
            near, far = coefficient[panel] + 2 * z * near - far, near
        part = self.series[panel, 0] + z * near - far
        first, last = panel == 0, panel == len(self.masses) - 1
        part[first] = self.masses[0] * share[first] ** self.powers[0]
        part[last] = self.masses[-1] * (1 - (1 - share[last]) ** self.powers[1])
        return panel, np.clip(part, 0, self.masses[panel])


def end_poles(density: Density, support: tuple[float, float]) -> list[float]:
    """Return the ends at which the density still rises over the last few floats."""
    poles = []
    for end, inward in zip(support, (1, -1), strict=True):
        if math.isfinite(end):
            points = end + inward * max(math.ulp(end), 1e-200) * np.array([1, 16])
            close, outer = density(np.clip(points, *support))
            poles += [end] * bool(close > 1.001 * outer)
    return poles


def _everywhere(support: tuple[float, float], per_octave: int) -> Floats:
    """Return points at every scale of distance from zero and from each end."""
    near = np.exp2(np.arange(-40 * per_octave, 40 * per_octave) / per_octave)
    far = np.exp2(np.arange(40.0, 1000.0))
    steps = np.concatenate([1 / far[:600], near, far])
    anchors = {0.0, *filter(math.isfinite, support)}
    points = [anchor + sign * steps for anchor in anchors for sign in (-1, 1)]
    if math.isfinite(support[1] - support[0]):
        points.append(np.linspace(*support, 128 * per_octave + 1))
    return np.concatenate(points)


def _scan(density: Density, support: tuple[float, float], landmarks: Floats | None) -> Floats:
    """Return panels that cover the density's mass, with a very thin one at each end."""
    low, high = support
    poles = end_poles(density, support)
    tries: Iterable[Floats] = (_everywhere(support, per_octave) for per_octave in (8, 1024))
    if landmarks is not None:
        steps = np.exp2(np.arange(-640.0, 64, 4))
        tries = [
            np.concatenate([landmarks, *(end + sign * steps for end in poles for sign in (-1, 1))])
        ]
    for points in tries:
        start, stop = (
            end if math.isfinite(end) else far
            for end, far in zip(support, (points.min(), points.max()), strict=True)
        )
        # Nearer to a pole than 2**24 floats, they are too sparse to follow it.
        thin = [
            min(max((2**24 if end in poles else 16) * math.ulp(end), 1e-190), (stop - start) / 4096)
            for end in (start, stop)
        ]
        inner = np.unique(points)
        inner = inner[(inner > start + thin[0]) & (inner < stop - thin[1])]
        inner = np.concatenate([[start + thin[0]], inner, [stop - thin[1]]])
        values = _values(density, inner[:-1], inner[1:])
        with np.errstate(over="ignore"):
            masses = np.nan_to_num(values, nan=0) @ _WEIGHTS * (np.diff(inner) / 2)
        if masses.any():
            break
    else:
        if np.isnan(values).all():
            raise ValueError("The density is NaN wherever it was tried. Check its formula.")
        raise ValueError(
            "The density is zero wherever it was tried. If it is narrow and far from zero, pass a "
            "support that fits it closely, or its cdf."
        )
    heavy = np.flatnonzero(masses >= 1e-40 * masses.max())
    for end, panel in ((low, 0), (high, -1)):
        if math.isinf(end) and not masses[panel] <= 1e-18 * masses.max() < math.inf:
            raise ValueError(
                f"The density's integral toward {end} is infinite, or converges too slowly. "
                "Check the density and its support, or pass its cdf as well."
            )
    # Past the mass, on an infinite side, NaN is only a formula that overflows.
    first = max(heavy[0] - 1, 0) if math.isinf(low) else 0
    last = heavy[-1] + 2 if math.isinf(high) else len(masses)
    inner = inner[first : last + 1]
    start = low if math.isfinite(low) else np.nextafter(inner[0], low)
    stop = high if math.isfinite(high) else np.nextafter(inner[-1], high)
    return np.concatenate([[start], inner, [stop]])


def _end_panel(density: Density, end: float, inner: float) -> tuple[float, float, float]:
    """Return the mass between an end and a point very near it, its power of growth and its error.

    The error comes from fitting the power a second time, nearer to the end.
    """
    points = np.append(inner, end + (inner - end) / np.array([16, 256]))
    widths = np.abs(points - end)
    points, widths = points[widths > 0], widths[widths > 0]
    values, powers = density(points), np.ones(1)
    if len(points) > 1 and ((values > 0) & (values < math.inf)).all():
        powers = 1 + np.diff(np.log(values)) / np.diff(np.log(widths))
    if powers.min() < 1e-3:
        raise ValueError(f"The density's integral is infinite at {end:g}. Check its formula.")
    masses = (values[0] * widths[0] if values[0] < math.inf else 0.0) / powers
    return float(masses[0]), float(powers[0]), 4 * float(np.ptp(masses))


def _values(density: Density, lows: Floats, highs: Floats) -> Floats:
    nodes = lows[:, None] + (highs - lows)[:, None] * ((_NODES + 1) / 2)
    # A jump exactly at an edge belongs to neither panel.
    nodes[:, 0], nodes[:, -1] = np.nextafter(lows, highs), np.nextafter(highs, lows)
    values = density(nodes.ravel()).reshape(nodes.shape)
    return np.where(np.isinf(values), 0, values)


def _fit(
    density: Density, lows: Floats, highs: Floats, lenient: bool
) -> tuple[Floats, Floats, float]:
    """Halve panels until each series fits. Return their low edges, antiderivatives and error.

    Where the panels that misfit multiply, the density may be noisy, and a `lenient` fit asks less.
    """
    kept: list[tuple[Floats, Floats]] = []
    settled, error, precision, many = 0.0, 0.0, _PRECISION, max(len(lows), 32)
    while len(lows):
        values, half = _values(density, lows, highs), (highs - lows) / 2
        if np.isnan(values).any():
            panel, node = np.argwhere(np.isnan(values))[0]
            place = lows[panel] + half[panel] * (_NODES[node] + 1)
            raise ValueError(f"The density is NaN near {place:g}. Check its formula and support.")
        series = values @ _TO_SERIES * half[:, None]
        masses, misfit = values @ _WEIGHTS * half, np.abs(series[:, -3:]).sum(axis=1)
        # Rounding a node to a float moves its value, and no halving removes that.
        noise = np.spacing(np.abs(lows) + half) * np.ptp(values, axis=1)
        done = misfit <= precision * (settled + masses.sum()) + 2 * noise
        settled += masses[done].sum()
        error += misfit[done].sum()
        kept.append((lows[done], series[done]))
        middles = (lows + half)[~done]
        lows, highs = np.append(lows[~done], middles), np.append(middles, highs[~done])
        precision *= 16 if lenient and len(lows) > many else 1
        if len(lows) > _MAX_PANELS or precision > 1e-9:
            raise ValueError(f"The density is too rough to integrate. {_GIVE_CDF}")
    lows, series = (np.concatenate(part) for part in zip(*kept, strict=True))
    order = np.argsort(lows)
    return lows[order], np.asarray(chebyshev.chebint(series[order], lbnd=-1, axis=1)), error
