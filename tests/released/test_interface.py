"""Every call that a release accepted is still accepted, and means the same.

Each interface-VERSION.txt lists that release's public names and attributes, with their signatures.
"""

import inspect
import math
import operator
import pickle
from pathlib import Path

import pytest
from sortedcontainers import SortedDict, SortedList

import mtr

HERE = Path(__file__).parent
RELEASES = sorted(path.stem.removeprefix("interface-") for path in HERE.glob("interface-*.txt"))
MASSES = {0.0: 1, 2.0: 1, 4.0: 2}


def require_compatible(old, new, name):
    for position, before in enumerate(old.parameters.values()):
        if before.kind in (before.VAR_POSITIONAL, before.VAR_KEYWORD):
            assert before.kind in [parameter.kind for parameter in new.parameters.values()], name
            continue
        assert before.name in new.parameters, f"{name} lost {before.name}"
        now = new.parameters[before.name]
        # A pool takes a mapping in the first place, where it is called `locations`.
        if before.kind is not before.KEYWORD_ONLY and (name, before.name) != ("Pool", "atoms"):
            assert now.kind is before.kind, f"{name}: {before.name}"
            assert list(new.parameters).index(before.name) == position, f"{name}: {before.name}"
        # An approximator chooses its tol, which is still 1e-6 for the built-in strategies.
        if before.default is not before.empty and (name, before.name) != ("Approximator", "tol"):
            assert repr(now.default) == repr(before.default), f"{name}: {before.name}"
    added = [p for p in new.parameters.values() if p.name not in old.parameters]
    assert all(p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in added), name


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_name_takes_the_arguments_that_it_took(release):
    for line in (HERE / f"interface-{release}.txt").read_text("utf-8").splitlines():
        name, called, arguments = line.partition("(")
        today = operator.attrgetter(name)(mtr)
        if called:
            old = eval(f"lambda {arguments[:-1]}: None", {"nan": math.nan})
            require_compatible(inspect.signature(old), inspect.signature(today), name)


@pytest.mark.parametrize(
    "build",
    [
        lambda: mtr.Pool(atoms=SortedDict(MASSES), x=1.0, floor=1.0),
        lambda: mtr.Pool(SortedDict(MASSES), 1.0, 1.0),
        lambda: mtr.Pool(locations=SortedList(MASSES), x=1.0, floor=1.0),
        lambda: mtr.Pool([4.0, 0.0, 2.0], 1.0, 1.0),
        lambda: pickle.loads((HERE / "pool-0.1.0.pickle").read_bytes()),
        lambda: pickle.loads((HERE / "pool-0.2.0.pickle").read_bytes()),
        lambda: pickle.loads(pickle.dumps(mtr.Pool(MASSES, 1.0, 1.0))),
    ],
)
def test_a_pool_in_the_form_of_any_release_serves_to_test_a_select(build):
    pool = build()
    assert (list(pool), len(pool), 0.0 in pool, 2.0 in pool) == ([2.0, 4.0], 2, False, True)
    assert (pool.smallest(), pool.largest(), pool.largest(at_most=1)) == (2.0, 4.0, None)
    assert (mtr.InfStrategy(2).select(1.0, pool), mtr.SupStrategy(2).select(1.0, pool)) == (2, 4)


@pytest.mark.parametrize(
    "given", [{"x": 1, "floor": 1}, {"locations": [2], "atoms": MASSES, "x": 1, "floor": 1}]
)
def test_a_pool_needs_its_locations_once(given):
    with pytest.raises(TypeError, match="either locations or atoms"):
        mtr.Pool(**given)
