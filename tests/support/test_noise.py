import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtr
from mtr._trial.reading.rows.outcome_column import as_outcomes


def merged(*arms):
    column = np.concatenate(arms, dtype=np.float64)
    values, _ = as_outcomes(column, None, "y")
    return values, np.count_nonzero(values != column)


def analysis(control, treated, k, **options):
    table = {"y": [*control, *treated], "t": [0] * len(control) + [1] * len(treated)}
    return mtr.analyze(table, outcome="y", arm="t", k=k, **options)


def test_a_computed_difference_ties_with_the_typed_one():
    report = analysis([80.2 - 80.1], [0.1], k=0)
    assert report.order_violation == 0
    assert report.results[0].upper == 0
    assert "Removed rounding noise from 1 value of 'y'" in report.notes[0]


@pytest.mark.parametrize(("inclusive", "share"), [(False, 0), (True, 1)])
@pytest.mark.parametrize("treated", [80.4 - 80.1, 80.3 - 80.0])
def test_a_computed_difference_ties_with_a_threshold(treated, inclusive, share):
    result = analysis([0.1], [treated], k=0.2, inclusive=inclusive).results[0]
    assert (result.lower, result.upper) == (share, share)


@pytest.mark.parametrize("rows", [3, 40, 5000])
@pytest.mark.parametrize(
    ("size", "denominator"), [(10**3, 10), (10**7, 100), (10**6, 1), (50, 3), (99, 17), (500, 84)]
)
@pytest.mark.parametrize("digits", [15, 17])
def test_differences_come_back_as_the_exact_quotients(rows, size, denominator, digits):
    rng = np.random.default_rng(rows)
    before, change = rng.integers(0, size, rows), rng.integers(-30, 30, rows)
    noisy = (before + change) / denominator - before / denominator
    values, _ = merged([float(f"{value:.{digits}g}") for value in noisy])
    assert values.tolist() == (change / denominator).tolist()


def test_percentage_changes_on_round_numbers_are_restored():
    before, after = np.array([1.0, 3.0, 7.3, 4.1]), np.array([1.1, 3.3, 8.03, 5.3])
    assert merged((after - before) / before * 100)[0][:3].tolist() == [10, 10, 10]


def test_two_ways_to_one_logarithm_are_merged():
    arm = [np.log(802) - np.log(401), np.log(2), np.log(3)]
    assert arm[0] != arm[1]
    assert len(set(merged(arm)[0])) == 2


def test_what_is_left_of_a_zero_is_zero():
    assert merged([0.1 + 0.2 - 0.3, 80.2 - 80.1 - 0.1, 0, 0.5])[0].tolist() == [0, 0, 0, 0.5]


@pytest.mark.parametrize("rows", [2, 30, 20_000])
@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, n: rng.normal(size=n),
        lambda rng, n: rng.normal(size=n).astype(np.float32),
        lambda rng, n: rng.normal(size=n) * 1e-15,
        lambda rng, n: 1.7e9 + rng.normal(size=n),
        lambda rng, n: 1 + rng.normal(size=n) * 1e-9,
        lambda rng, n: rng.lognormal(0, 30, n),
        lambda rng, n: np.append(rng.random(n) * 1e-14, rng.random(n) * 1e3),
        lambda rng, n: np.append(rng.random(n) * 1e-14, [0, 1, 2]),
        lambda rng, n: 2**52 + rng.integers(0, 9, n),
        lambda rng, n: 1e14 + rng.integers(0, 9, n) / 4,
        lambda rng, n: 0.5 ** rng.integers(0, 80, max(n, 500)),
    ],
)
def test_real_differences_are_kept(draw, rows):
    values = draw(np.random.default_rng(rows), rows)
    assert merged(values)[1] == 0


def test_a_probability_near_one_is_not_one():
    assert merged(1 / (1 + np.exp([-21.0, -3.0, 2.0])), [1])[1] == 0


def test_a_narrow_cloud_is_not_one_number():
    cloud = np.random.default_rng(0).normal(size=50) * 1e-10
    assert merged(1 + cloud, 2 + cloud)[1] == 0


@given(
    st.lists(
        st.tuples(
            st.integers(-(10**12) + 1, 10**12 - 1) | st.integers(10**11, 10**11 + 2),
            st.integers(-12, -9) | st.integers(-300, 200),
        ),
        min_size=1,
    )
)
def test_twelve_digits_never_move_even_beside_noise(parts):
    values = [float(f"{digits}e{exponent}") for digits, exponent in parts]
    assert merged(values, [80.2 - 80.1])[0][:-1].tolist() == values


def test_clean_data_get_no_note_on_noise():
    assert not any("noise" in note for note in analysis([0.1, 0.7], [0.3, 0.8], k=0.1).notes)


def tenths():
    """Weights before and after, in tenths, whose changes tie often at the values of k below."""
    rng = np.random.default_rng(0)
    before = rng.integers(700, 950, (2, 60))
    return before, before + rng.integers(-20, 20, 60) + [[0], [7]]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("computed", [False, True])
def test_decimals_that_were_single_precision_equal_the_same_in_tenths(dtype, computed):
    before, after = tenths()
    before, ks = before * computed, np.arange(30)
    noisy = ((after / 10).astype(np.float32) - (before / 10).astype(np.float32)).astype(dtype)
    exact = analysis(*(after - before), k=ks).results
    assert [r[1:3] for r in analysis(*noisy, k=ks / 10).results] == [r[1:3] for r in exact]


@pytest.mark.parametrize("form", [".8g", ".9g", ".8f", ".11g", ".15g", ".17g"])
@pytest.mark.parametrize("computed", [False, True])
def test_single_precision_written_out_is_read_as_its_decimals(form, computed):
    before, after = tenths()
    before, ks = before * computed, np.arange(30)
    singles = (after / 10).astype(np.float32) - (before / 10).astype(np.float32)
    report = analysis(*([format(y, form) for y in arm] for arm in singles.tolist()), k=ks / 10)
    exact = analysis(*(after - before), k=ks).results
    assert [r[1:3] for r in report.results] == [r[1:3] for r in exact]
    assert "left by single precision" in report.notes[0]
    assert not any("round the column" in note for note in report.notes)


@pytest.mark.parametrize("digits", [8, 9, 17])
@pytest.mark.parametrize(("size", "places"), [(10**2, 1), (10**5, 2), (10**6, 3), (10**4, 7)])
def test_written_singles_of_up_to_six_digits_come_back(digits, size, places):
    typed = np.random.default_rng(0).integers(-size, size, 200) / 10**places
    written = [float(f"{y:.{digits}g}") for y in typed.astype(np.float32).tolist()]
    assert merged(written)[0].tolist() == typed.tolist()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("digits", [7, 8, 9, 17])
def test_continuous_data_written_out_never_move(dtype, digits):
    rng = np.random.default_rng(digits)
    for rows in [1, 2, 3, 5, 10, 1000] * 10:
        drawn = (rng.uniform(8, 12, rows) * 10.0 ** rng.integers(-3, 9)).astype(dtype)
        assert merged([float(f"{y:.{digits}g}") for y in drawn.tolist()])[1] == 0


@pytest.mark.parametrize("typed", [[1, 1.0000001], [1.00001, 2.00001, 3.00001], [0.5, 12.345601]])
def test_typed_digits_are_not_taken_for_single_precision(typed):
    assert merged(typed)[1] == 0


def test_noise_that_no_precision_explains_is_pointed_out():
    saved = [[f"{y:.6f}" for y in arm] for arm in tenths()[1] / 10 + [[2e-5], [-1e-5]]]
    assert "very nearly multiples of 0.1" in analysis(*saved, k=1).notes[0]


@pytest.mark.parametrize("other", [0.0, 2.5])
def test_the_zero_of_a_sas_transport_file_is_zero(other):
    report = analysis([0.0, other], [5.397605346934028e-79, other], k=0)
    assert report.results[0].upper == 0
    assert "Read 1 value of 'y' as 0" in report.notes[0]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("scale", [1e-6, 1e-3, 1, 1e3, 1e5, 1e7, 1e12])
@pytest.mark.parametrize("rows", [2, 5, 500])
def test_continuous_data_are_not_taken_for_a_grid(dtype, scale, rows):
    arm = (np.random.default_rng(rows).lognormal(size=rows) * scale).astype(dtype)
    assert not any("noise" in note for note in analysis(arm, arm * 2, k=0).notes)


def test_five_digits_in_single_precision_never_move():
    arm = np.array([1, 2, 3], np.float32)
    assert analysis(arm, np.float32([1.0001, 2.0001, 3.0001]), k=0).results[0].lower == 1
