import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose


def trial(size=200, **columns):
    rng = np.random.default_rng(0)
    base, change = rng.normal(50, 10, size).round(1), rng.normal(3, 5, size).round(1)
    given = {"arm": np.arange(size) % 2, "y": base + change, "base": base, "change": change}
    return pd.DataFrame(given | {"age": rng.integers(20, 80, size)} | columns)


@pytest.mark.parametrize("size", [40, 20_000])
@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_covariates_that_add_up_to_the_outcome_are_refused_by_name(sample, size, kind):
    data = trial(size, sparse=[1, 2] + [None] * (size - 2)).astype(kind)
    with pytest.raises(ValueError, match="determined by 'base' and 'change' among"):
        sample(data, covariates=["age", "base", "sparse", "change"])


def test_a_formula_is_found_with_a_label_that_only_a_few_rows_have(sample):
    site = np.where(np.isin(np.arange(5000), [7, 8]), "rare", "common")
    data = trial(5000, site=site).assign(y=lambda rows: rows["y"] + 4 * (site == "rare"))
    with pytest.raises(ValueError, match="by 'base', 'change' and 'site' among"):
        sample(data, covariates=["base", "change", "site"])
    assert sample(data, covariates=["base", "change"])[0].covariates.shape == (5000, 2)


def test_a_baseline_row_and_a_change_are_refused_together(sample):
    wide = trial(id=range(200))
    long = pd.concat([wide.assign(week=0, y=wide["base"]), wide.assign(week=9)])
    with pytest.raises(ValueError, match="by 'change' and 'y at baseline'"):
        sample(long, subject="id", where={"week": 9}, baseline={"week": 0}, covariates="change")


def test_a_good_predictor_and_a_fit_by_chance_are_no_formula(sample):
    names, data = ["base", "change", "age"], trial()
    assert sample(data.assign(y=data["y"] + 0.01 * data["arm"]), covariates=names)
    assert sample(data[:4].assign(y=[1, 5, 2, 9]), covariates=names)
    rare = np.arange(200) < 2
    assert sample(
        data.assign(y=1 * rare, age=np.where(rare, "a", ["b", "c", "c", "b"] * 50)),
        covariates=names,
    )


def test_a_code_in_a_covariate_names_missing_unless_an_outcome_has_that_value(sample):
    data = trial(age=[*range(20, 60)] * 4 + [99] * 40)
    (note,) = sample(data.assign(y=np.arange(200) % 7), covariates="age")[1]
    assert note.text.endswith("If they are missing, pass --missing 99.")
    (note,) = sample(data.assign(y=np.arange(200)), covariates="age")[1]
    assert "leave those cells blank" in note.text


DAYS = np.arange(200) * 7 % 366


@pytest.mark.parametrize(
    "written",
    [
        lambda dates: dates,
        lambda dates: dates.dt.date,
        lambda dates: dates.dt.tz_localize(datetime.UTC),
        lambda dates: dates.dt.strftime("%Y-%m-%d"),
        lambda dates: dates.dt.strftime("%Y-%m-%dT02:00+02:00"),
    ],
)
def test_dates_are_numbers_of_days(sample, tmp_path, written):
    dates = pd.Series(pd.Timestamp("1971-01-01") + pd.to_timedelta(DAYS, "D")).where(DAYS > 0)
    data = trial(seen=written(dates))
    sources = [data, data.to_csv(index=False)]
    if not isinstance(data["seen"].dtype, pd.DatetimeTZDtype):
        data.to_excel(tmp_path / "trial.xlsx")
        sources.append(tmp_path / "trial.xlsx")
    for source in sources:
        found, _ = sample(source, covariates="seen")
        assert found.labelled == (False,)
        assert_allclose(found.covariates[:, 0], np.where(DAYS > 0, DAYS + 365, np.nan))


@pytest.mark.parametrize("stray", ["2024-02-30", "unknown", "-999"])
def test_a_stray_cell_among_dates_is_refused_until_it_is_named_as_missing(sample, stray):
    data = trial(seen=["2024-01-01", "2024-01-02", "2024-01-03"] * 66 + ["2024-01-04", stray])
    with pytest.raises(ValueError, match=f"'{stray}' at position 199, which is not a date"):
        sample(data, covariates="seen")
    assert np.isnan(sample(data, covariates="seen", missing=stray)[0].covariates[-1, 0])


def test_dates_whose_day_and_month_are_unclear_stay_labels_with_a_note(sample):
    found, notes = sample(
        trial(seen=["03/04/2024"] * 100 + ["04/03/2024"] * 100), covariates="seen"
    )
    assert (found.labelled, notes[-1].code) == ((True,), "dates_as_labels")


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%d.%m.%y", "%d%b%Y", "%d %B %Y", "%b %d, %Y"])
def test_a_refusal_of_dates_in_another_form_says_how_to_write_them(sample, form):
    with pytest.raises(ValueError, match="write them as 2024-03-31"):
        sample(
            trial(seen=pd.date_range("2024-01-01", periods=200).strftime(form)), covariates="seen"
        )
