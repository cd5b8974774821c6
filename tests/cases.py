"""Hypothesis strategies for small ordered problems, on integers so that the oracle is exact."""

from collections import Counter

from hypothesis import strategies as st

import mtr

ks = st.integers(0, 6)


@st.composite
def ordered_arms(draw, doses=(0, 2), spare=True):
    """Arms as (locations, masses). Each is the one before moved up, perhaps with more mass."""
    atom = st.tuples(st.integers(-4, 6), st.integers(1, 4))
    atoms = draw(st.lists(atom, min_size=1, max_size=5))
    arms = [atoms]
    for _ in range(1 + draw(st.integers(*doses))):
        moved = []
        for location, mass in atoms:
            part = draw(st.integers(0, mass - 1))
            moved += [(location + draw(st.integers(0, 4)), m) for m in (part, mass - part) if m]
        atoms = _merge(moved + (draw(st.lists(atom, max_size=1)) if spare else []))
        arms.append(atoms)
    return [tuple(map(list, zip(*_merge(atoms), strict=True))) for atoms in arms]


def _merge(atoms):
    masses = Counter()
    for location, mass in atoms:
        masses[location] += mass
    return sorted(masses.items())


def measures(arms):
    return [mtr.DiscreteMeasure(*arm) for arm in arms]


def staged(strategy, arms):
    """The strategy with the middle arms as doses, and the two end arms."""
    mu, *doses, nu = measures(arms)
    return mtr.PartialTreatmentStrategy(strategy, doses) if doses else strategy, mu, nu


def mirrored(arms):
    """Arms in the order that a mirrored sweep needs, with any spare mass in the earlier ones."""
    return [([-x for x in locations], masses) for locations, masses in reversed(arms)]
