"""The paper's sweeps."""

from __future__ import annotations

from mtr._framework.strategies.greedy import GreedyStrategy, same_as
from mtr._framework.sweeps.multiset import Pool
from mtr._framework.sweeps.rules import Rule
from mtr._support.arrays import Floats
from mtr._support.naming import public


@public
class InfStrategy(GreedyStrategy):
    """The coupling with the least P(Y − X > k): Algorithm A of Côté and Wang.

    Each x takes the largest y that is no gain. If there is none it takes the largest of all,
    which no smaller x could use without gaining.

    Examples
    --------
    >>> mtr.InfStrategy(3).value([0, 0.5, 2, 4, 4.5], [3.5, 4, 5.5, 6, 7])
    0.2
    """

    @same_as(Rule.INF)
    def select(self, x: float, pool: Pool) -> float | None:
        """Return the largest y up to x's threshold, or else the largest y."""
        limit = self._threshold_at(x)
        y = pool.largest(below=limit) if self.inclusive else pool.largest(at_most=limit)
        return pool.largest() if y is None else y


@public
class SupStrategy(GreedyStrategy):
    """The coupling with the greatest P(Y − X > k): Algorithm B of Côté and Wang.

    Each x takes the smallest y that is a gain. If there is none it takes the smallest that it
    may, which leaves the most for smaller x.

    Examples
    --------
    >>> mtr.SupStrategy(3).value([0, 2], [2, 4])
    0.5
    """

    maximize = True

    @same_as(Rule.SUP)
    def select(self, x: float, pool: Pool) -> float | None:
        """Return the smallest y above x's threshold, or else the smallest y."""
        limit = self._threshold_at(x)
        y = pool.smallest(at_least=limit) if self.inclusive else pool.smallest(above=limit)
        return pool.smallest() if y is None else y


@public
class SumInfStrategy(InfStrategy):
    """The coupling with the least P(X + Y > k), for any sign of k: Algorithm A*.

    Examples
    --------
    >>> mtr.SumInfStrategy(3).value([0, 1, 1.5, 2, 3], [1, 1.5, 3, 3.5, 4])
    0.4
    """

    def threshold(self, x: Floats) -> Floats:
        """Return k − x."""
        return self.k - x


@public
class SumSupStrategy(SupStrategy):
    """The coupling with the greatest P(X + Y ≥ k), for any sign of k: Algorithm B*.

    As in the paper, a sum equal to k counts. Pass ``inclusive=False`` for P(X + Y > k).

    Examples
    --------
    >>> mtr.SumSupStrategy(4).value([0, 2], [2, 4])
    1.0
    """

    inclusive = True

    def threshold(self, x: Floats) -> Floats:
        """Return k − x."""
        return self.k - x


@public
class ComonotoneStrategy(GreedyStrategy):
    """The coupling by rank, which is the greatest in concordance order.

    Its value is P(Y − X > k) under that coupling. That is the sup at k = 0, and in general no
    bound at other k.

    Examples
    --------
    >>> mtr.ComonotoneStrategy().couple([0, 2], [2, 4]).points.tolist()
    [[0.0, 2.0], [2.0, 4.0]]
    """

    k = 0.0
    maximize = True

    @same_as(Rule.LARGEST)
    def select(self, x: float, pool: Pool) -> float | None:
        """Return the largest y."""
        return pool.largest()


@public
class DirectionalStrategy(GreedyStrategy):
    """The DL coupling of Nutz and Wang, which is the least in concordance order under Y ≥ X.

    Its value is P(Y − X > k) under that coupling. That is the inf at k = 0, and in general no
    bound at other k.

    Examples
    --------
    >>> mtr.DirectionalStrategy().couple([0, 2], [2, 4]).points.tolist()
    [[0.0, 4.0], [2.0, 2.0]]
    """

    k = 0.0

    @same_as(Rule.SMALLEST)
    def select(self, x: float, pool: Pool) -> float | None:
        """Return the smallest y."""
        return pool.smallest()
