"""A trial as an object, and the seams behind it."""

import inspect
import pickle

import attrs
import numpy as np
import pytest

import mtr
from mtr._trial.intervals.choice import Chosen
from mtr._trial.intervals.method import Ends
from mtr._trial.sample.account import Account, Statement
from mtr._trial.sample.sample import Names, Sample
from mtr._trial.steps import answering
from tests.released.analyses import table

TABLE = table(400)
READING = {"outcome": "lossy", "arm": "arm", "strata": "site", "weights": "w", "covariates": "base"}


@pytest.mark.parametrize(
    "question",
    [
        {"k": [0, 1], "sensitivity": True},
        {"k": 1, "attrition": "trim", "rng": 3},
        {"k": 1, "lower_is_better": True, "harmed": 1},
    ],
)
def test_a_trial_and_its_pickle_answer_as_analyze_does(question):
    trial, expected = mtr.Trial(TABLE, **READING), mtr.analyze(TABLE, **READING, **question)
    trial.analyze(k=2)
    for one in trial, pickle.loads(pickle.dumps(trial)):
        assert one.analyze(**question).to_dict() == expected.to_dict()


def test_analyze_takes_just_the_keywords_of_the_two_steps():
    def keywords(function):
        parameters = inspect.signature(function).parameters.values()
        return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}

    assert keywords(mtr.analyze) == keywords(mtr.Trial) | keywords(mtr.Trial.analyze)


def test_the_source_is_read_once_and_a_pickle_holds_no_folder(tmp_path):
    path = tmp_path / "trial.csv"
    path.write_text("y,t\n1,0\n2,0\n4,1\n,1\n")
    trial = mtr.Trial(path, outcome="y", arm="t")
    path.unlink()
    assert trial.analyze(k=2).results[0].lower == 0.5
    assert tmp_path.name.encode() not in pickle.dumps(trial)
    assert [(arm.size, arm.missing) for arm in trial.descriptions] == [(2, 0), (1, 1)]
    assert "is missing" in trial.notes[0]
    assert "'1' 1 1" in " ".join(repr(trial).split())


def test_the_measures_are_weighted_by_the_design_and_not_projected():
    cells = {"s": [0, 0, 0, 0, 1, 1], "t": [0, 0, 0, 1, 0, 1], "y": [1, 1, 1, 0, 5, 9]}
    control, treated = mtr.Trial(cells, outcome="y", arm="t", strata="s").measures
    assert (control.cdf(1), treated.cdf(0)) == pytest.approx((2 / 3, 2 / 3))
    assert mtr.order_violation(control, treated) == pytest.approx(2 / 3)


def test_a_trial_is_frozen():
    trial = mtr.Trial(TABLE, **READING)
    with pytest.raises(AttributeError):
        trial.notes = ()


def test_the_measures_do_not_hide_an_alarm():
    trial = mtr.Trial(TABLE, outcome="y_drawn", arm="drawn", covariates="chance")
    with pytest.warns(mtr.TrialWarning, match="'chance'"):
        assert len(trial.measures) == 2


def test_rows_that_differ_in_any_column_are_never_merged():
    plain = Sample(
        names=Names(outcome="y", arm="t", arms=("a",)), arm=np.zeros(2, "i1"), outcome=np.ones(2)
    )
    assert plain.canonical().count.tolist() == [2]
    for field in attrs.fields(Sample):
        if field.default is None and field.name != "count":
            apart = attrs.evolve(plain, **{field.name: np.array([0, 1])})
            assert apart.canonical().count.tolist() == [1, 1]


class Guess:
    """An interval method that shares no code with the package's own."""

    curve_points = None

    def ends(self, query):
        intervals = np.tile([0.25, 0.75], (len(query.assumptions), len(query.ks), 1))
        return Ends(intervals, None, [("guess", "guess")] * len(intervals), intervals[..., 0] > 1)

    def account(self, outline, query):
        return Account(methods=(Statement("They were guessed (Doe).", ("Doe. Guessing.",)),))


def test_any_conforming_method_is_described_truly_and_pickles(monkeypatch, tmp_path):
    monkeypatch.setattr(answering, "method_for_study", lambda *_: Chosen(Guess(), None, []))
    report = pickle.loads(pickle.dumps(mtr.analyze(TABLE, **READING, k=1)))
    report.save(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert report.to_dict()["results"][0]["method"] == ["guess", "guess"]
    assert "They were guessed (Doe)." in page
    assert "Doe. Guessing." in page
    assert "cross-fit" not in page


def test_an_arm_is_printed_as_it_was_typed_and_keeps_the_table_s_spelling_in_json():
    doses = {"y": range(6), "dose": [0.5, 0.5, 1.0, 1.0, 2.0, 2.0]}
    trial = mtr.Trial(doses, outcome="y", arm="dose", arms=[0.5, 1, 2])
    report = trial.analyze(k=0)
    assert [arm["label"] for arm in report.to_dict()["arms"]] == ["0.5", "1.0", "2.0"]
    assert "'2'" in str(report)
    assert "'2.0'" not in f"{report} {trial}"
