"""Control's training laws cut into cells, at whose ends a certificate's intervals end."""

from collections.abc import Iterator
from typing import Self

import attrs
import numpy as np

from mtr._support.arrays import Bools, Floats, Ints
from mtr._trial.sample.batches import CdfBatch


@attrs.frozen(eq=False, kw_only=True)
class SearchCells:
    """The cells of all problems, laid end to end. Each array has an entry for each cell."""

    problem_count: int
    problem: Ints
    low: Floats
    high: Floats
    mass: Floats
    # Control's mass from the cell up.
    tail: Floats

    @classmethod
    def of(cls, cdfs: CdfBatch, cell_mass: Floats) -> Self:
        """Cut each problem's law into cells of about its `cell_mass`. An empty law gets none."""
        problem, first, last = _cut(cdfs, cell_mass)
        locations, before = cdfs.locations, cdfs.before
        return cls(
            problem_count=len(before),
            problem=problem,
            low=locations[first],
            high=np.nextafter(locations[last + 1], -np.inf) if cdfs.continuous else locations[last],
            mass=before[problem, last + 1] - before[problem, first],
            tail=before[problem, -1] - before[problem, first],
        )

    def __len__(self) -> int:
        return len(self.problem)

    def by_problem(self, wanted: Bools | bool = True) -> Iterator[tuple[int, slice]]:
        """Yield each problem that is wanted and has cells, with its cells."""
        starts = np.searchsorted(self.problem, np.arange(self.problem_count + 1))
        problems, edges = np.flatnonzero((np.diff(starts) > 0) & wanted).tolist(), starts.tolist()
        return ((problem, slice(edges[problem], edges[problem + 1])) for problem in problems)

    def best(self, values: Floats) -> tuple[Floats, Ints]:
        """Return each problem's greatest value or 0, and the cell of each that is positive."""
        greatest = np.zeros(self.problem_count)
        np.maximum.at(greatest, self.problem, values)
        cells = np.flatnonzero((values == greatest[self.problem]) & (values > 0))
        is_first_of_problem = np.diff(self.problem[cells], prepend=-1) > 0
        return greatest, cells[is_first_of_problem]


def _cut(cdfs: CdfBatch, cell_mass: Floats) -> tuple[Ints, Ints, Ints]:
    """Return each cell's problem, and the indices of its first and last locations.

    Both of those have mass in the cell's own problem, so no row that is held out can place one.
    """
    problem_count, width = cdfs.before.shape
    # Problems stand two apart on one rising line, so that one binary search serves them all.
    line = (cdfs.before + 2 * np.arange(problem_count)[:, np.newaxis]).ravel()
    # A cell starts at each location where the cdf passes a multiple of the cell's mass.
    multiples = np.ceil(cdfs.before / cell_mass[:, np.newaxis]).ravel()
    firsts = np.flatnonzero(multiples[1:] > multiples[:-1])
    # An atom that fills a cell stands alone, so an interval can end on either side of it.
    heavy = firsts[line[firsts + 1] - line[firsts] >= cell_mass[firsts // width]]
    firsts = np.union1d(firsts, np.searchsorted(line, line[heavy + 1], "right") - 1)
    firsts = firsts[firsts % width < width - 1]
    problem = firsts // width
    stops = np.minimum(np.append(firsts[1:], len(line)), (problem + 1) * width - 1)
    lasts = np.maximum(np.searchsorted(line, line[stops]) - 1, firsts)
    return problem, firsts % width, lasts % width
