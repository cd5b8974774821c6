"""A narrow float is read by its type, whatever holds it."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import mtr

HOLDERS = {
    "array": lambda a: a,
    "big-endian": lambda a: a.astype(">f4"),
    "list": list,
    "objects": lambda a: np.array(list(a), dtype=object),
    "pandas": pd.Series,
    "nullable": lambda a: pd.Series(a, dtype="Float32"),
    "pandas on Arrow": lambda a: pd.Series(a, dtype="float32[pyarrow]"),
    "categorical": lambda a: pd.Series(a, dtype="category"),
    "polars": pl.Series,
    "Arrow": pa.array,
    "chunked Arrow": lambda a: pa.chunked_array([a[:1], a[1:]]),
}


def analyzed(column, rows, k):
    table = {"y": column, "t": [0] * rows + [1] * (len(column) - rows)}
    return mtr.analyze(table, outcome="y", arm="t", k=k).results[0][1:3]


@pytest.mark.parametrize("hold", HOLDERS.values(), ids=HOLDERS)
def test_a_value_that_arms_share_stays_shared(hold):
    both = np.float32([12.345, 12.345, 100 / 3, 200 / 3, 100 / 7])
    x, y = hold(both[:1]), hold(both[1:])
    assert mtr.bounds(x, y, 0) == mtr.bounds(both[:1], y, 0) == (0.75, 0.75)
    assert mtr.InfStrategy(0).value(x, y) == 0.75
    assert analyzed(hold(both), 1, 0) == (0.75, 0.75)
    many = hold(both[:1].repeat(200)), hold(both[1:].repeat(50))
    assert mtr.confidence_interval(*many, 0) == mtr.confidence_interval(
        [1] * 200, np.repeat([1, 3, 4, 2], 50), 0
    )


@pytest.mark.parametrize(
    "hold",
    [np.float16, lambda v: list(np.float16(v)), lambda v: np.array(v, ">f2")]
    + [lambda v, hold=hold: hold(np.float32(v)) for hold in HOLDERS.values()],
)
def test_decimals_tie_with_the_threshold(hold):
    x, y = [0.1, 0.2, 0.7, 1.1], [0.4, 0.5, 1.0, 1.4]
    assert mtr.bounds(hold(x), hold(y), 0.3) == analyzed(hold(x + y), 4, 0.3) == (0, 0.25)


def test_every_float16_of_three_digits_is_its_own_decimal():
    typed = np.arange(100, 1000) / 100
    assert mtr.AtomicMeasure(typed.astype(np.float16)).locations.tolist() == typed.tolist()


def test_large_continuous_singles_keep_their_values():
    values = np.random.default_rng(0).uniform(1e8, 1e9, 1000).astype(np.float32)
    assert mtr.AtomicMeasure(values) == mtr.AtomicMeasure(values.astype(np.float64))


def test_doubles_are_taken_as_they_are_even_if_they_were_singles():
    x, y = np.float32([0.1, 0.2, 0.7]).astype(float), np.float32([0.4, 0.5, 1.0]).astype(float)
    assert mtr.SupStrategy(0.3).couple(x, y).marginal(0).locations.tolist() == x.tolist()
