"""Start times and dates of entry that no one named, and the later ones that look like them."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from tests.trial.reading.test_alarms import advised, alarms, text_of

KINDS = {
    "pandas": lambda frame: frame,
    "text": lambda frame: frame.to_csv(index=False),
    "lazy": lambda frame: pl.LazyFrame(frame.to_dict("list")),
}


def codes(reading):
    return [note.code for note in reading[1]]


def lives(size, seed=0):
    rng = np.random.default_rng(seed)
    time, end = rng.exponential(200, size), rng.uniform(100, 700, size)
    days = np.ceil(np.minimum(time, end))
    return pd.DataFrame({"arm": rng.integers(0, 2, size), "y": days, "d": 1 * (time < end)})


def spells(size, name):
    rows = [
        (who, arm, start, min(start + 90, y), d * (start + 90 >= y))
        for who, (arm, y, d) in enumerate(lives(size).itertuples(index=False))
        for start in range(0, int(y), 90)
    ]
    return pd.DataFrame(rows, columns=["patient", "arm", name, "y", "d"])


@pytest.mark.parametrize("size", [20, 4000])
@pytest.mark.parametrize("options", [{}, {"clusters": "patient"}])
@pytest.mark.parametrize("name", ["t_start", "x7"])
def test_times_cut_into_rows_raise_one_alarm_whatever_the_name(sample, name, options, size):
    found = alarms(sample(spells(size, name), event="d", **options))
    assert list(found) == ["split_times"]
    assert f"'{name}' starts where 'y' stopped" in found["split_times"]
    last = spells(size, name).groupby("patient").tail(1).drop(columns=name)
    assert not sample(last, event="d", **options)[1]


def test_shuffled_spells_are_joined_by_their_id_and_refused_for_one_subject(sample):
    data = spells(60, "x7").sample(frac=1, random_state=0)
    assert "split_times" in alarms(sample(data, event="d"))
    with pytest.raises(ValueError, match="keep only each subject's last row"):
        sample(data, event="d", subject="patient")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["entry", "time_in", "Start day", "_t0", "timeAtEntry"])
@pytest.mark.parametrize("on_time", [0, np.nan])
def test_late_entry_names_its_column(sample, kind, name, on_time):
    data = lives(150)
    data[name] = np.where(data["arm"], np.arange(150), on_time)
    data = data[~(data[name] >= data["y"])]
    assert name in alarms(sample(KINDS[kind](data), event="d"))["late_entry"]


def test_a_column_that_only_behaves_like_a_start_gets_a_note(sample):
    data = lives(300).assign(wait=lambda rows: rows["arm"] * np.arange(300) / 2).query("wait <= y")
    reading = sample(data, event="d")
    assert (codes(reading), alarms(reading)) == (["late_entry"], {})


@pytest.mark.parametrize("seed", range(5))
def test_durations_and_dates_from_after_treatment_raise_nothing(sample, seed):
    data, rng = lives(400, seed), np.random.default_rng(seed)
    data["y"] *= 1 + data["arm"]
    data = data.assign(
        days_on_drug=np.minimum(data["y"], 90) * data["arm"],
        time_to_response=data["y"] * rng.random(400),
        rescue_start=np.minimum(data["y"], rng.exponential(300, 400)),
        last_contact=pd.Timestamp("2020-01-01") + pd.to_timedelta(data["y"], "D"),
        entry_month=rng.integers(0, 36, 400),
        entry_age=rng.integers(40, 80, 400),
    )
    assert not sample(data, event="d")[1]


def ramp(size, shares=(0.2, 0.5), seed=0):
    rng = np.random.default_rng(seed)
    day = np.sort(rng.integers(0, 60, size))
    arm = 1 * (rng.random(size) < np.where(day < 30, *shares))
    date = pd.Timestamp("2023-11-20") + pd.to_timedelta(day, "D")
    return pd.DataFrame({"arm": arm, "y": rng.integers(0, 2, size), "when": date, "s": day // 30})


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y-%m-%dT%H:%M", "%d/%m/%Y", "%m/%d/%y", "%d%b%Y"])
def test_arms_whose_shares_change_with_a_date_name_it_as_strata(sample, form):
    data = ramp(600).assign(when=lambda rows: rows["when"].dt.strftime(form))
    reading = sample(data.to_csv(index=False))
    assert not alarms(reading)
    assert not sample(data, **advised(text_of(reading, "shares_change"), "--strata when"))[1]
    assert not sample(data, strata="s")[1]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("order", ["when", "arm", "y"])
def test_a_ramp_is_found_in_a_large_table_in_any_order(sample, kind, order):
    data = ramp(20_000).sort_values(order).rename(columns={"when": "signup_date"})
    assert "'signup_date'" in text_of(sample(KINDS[kind](data)), "shares_change")


def test_a_number_is_a_time_of_entry_only_by_its_name(sample):
    data = ramp(600).drop(columns="when")
    assert not sample(data)[1]
    assert codes(sample(data.rename(columns={"s": "week"}))) == ["shares_change"]
    assert not sample(data.assign(assigned=data["arm"]))[1]


def test_steady_shares_and_clusters_that_joined_together_get_no_note(sample):
    for seed in range(20):
        data = ramp(600, (0.3, 0.3), seed)
        assert not sample(data)[1]
        school = pd.factorize(data["when"])[0] // 3
        arm = np.random.default_rng(seed).permutation(20)[school] % 2
        assert not sample(data.assign(school=school, arm=arm), clusters="school")[1]


@pytest.mark.parametrize("clock", ["start", "stop"])
@pytest.mark.parametrize("options", [{}, {"clusters": "patient"}])
def test_rows_whose_outcome_is_their_own_length_raise_the_alarm(sample, clock, options):
    data = spells(70, "x7")
    data["y"], data["x7"] = data["y"] - data["x7"], data["x7" if clock == "start" else "y"]
    found = alarms(sample(data, event="d", **options))
    assert "'x7' goes up by 'y'" in found["split_times"]
    assert "the sum of those" in found["split_times"]


@pytest.mark.parametrize("seed", range(5))
def test_a_later_duration_with_a_neutral_name_gets_no_note(sample, seed):
    data, rng = lives(400, seed), np.random.default_rng(seed)
    data["y"] *= 1 + data["arm"]
    wait = pd.Series(rng.exponential(150, 400))
    data = data.assign(x1=data["y"] * rng.random(400), x2=wait.where(wait < data["y"]))
    assert not sample(data, event="d")[1]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["visit_date", "OrderDate"])
def test_the_date_of_a_record_shows_a_ramp_unless_the_outcome_is_a_time(sample, kind, name):
    data = KINDS[kind](ramp(600).rename(columns={"when": name}))
    assert name in text_of(sample(data), "shares_change")
    assert not sample(data, event="s")[1]


@pytest.mark.parametrize("shares", [(0.2, 0.5), (0.1, 0.1)])
@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_file_sorted_by_arm_and_date_is_judged_on_all_its_length(
    sample, tmp_path, suffix, shares
):
    data = ramp(70_000, shares).sort_values(["arm", "when"]).rename(columns={"when": "seen_date"})
    getattr(data, f"to_{suffix}")(path := tmp_path / f"sorted.{suffix}", index=False)
    assert codes(sample(path)) == ["shares_change"] * (shares[0] != shares[1])


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.from_pandas, pa.table])
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_typed_moments_with_gaps_show_a_ramp_in_any_library(sample, kind, zone):
    data = ramp(6000)
    data["when"] = data["when"].dt.tz_localize(zone).where(data.index % 100 > 0)
    assert codes(sample(kind(data))) == ["shares_change"]
