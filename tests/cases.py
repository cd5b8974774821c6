"""Hypothesis strategies for small ordered problems, on integers so that the oracle is exact."""

from collections import Counter

from hypothesis import settings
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


def briefly(test):
    """Run a property on a quarter of the profile's examples, to keep the suite quick."""
    return settings(max_examples=settings().max_examples // 4)(test)


@st.composite
def ordered_samples(draw, doses=(0, 0), spare=False):
    """Arms as lists of unit atoms. They have one length, unless later ones have `spare` atoms."""
    places = st.integers(-4, 6)
    arms = [draw(st.lists(places, min_size=1, max_size=6))]
    for _ in range(1 + draw(st.integers(*doses))):
        moved = [location + draw(st.integers(0, 4)) for location in arms[-1]]
        arms.append(moved + draw(st.lists(places, max_size=int(spare))))
    return arms


samples = st.lists(st.integers(-4, 6), min_size=1, max_size=6)


def unit_atoms(*samples):
    return [mtr.AtomicMeasure(sample, size=1) for sample in samples]


def crossing_arms(rng, spare=False):
    """Two seeded arms on integers, which may cross. Masses are fractions, or any floats."""
    arms, whole = [], rng.random() < 0.5
    for shift, mass in (0, 1), (rng.integers(3), rng.choice([1.1, 1.5, 400]) if spare else 1):
        locations = rng.choice(10, rng.integers(1, 9), replace=False) + shift
        weights = rng.integers(1, 5, len(locations)) if whole else rng.random(len(locations))
        arms.append((locations.tolist(), (mass * weights / weights.sum()).tolist()))
    return arms
