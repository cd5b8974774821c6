import re

import pytest

from mtr._command.arguments import keywords, parse
from mtr._command.main import main

TRIAL = ["trial.csv", "--outcome", "y", "--arm", "t", "-k", "1"]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--relative --observational", {"relative": True, "observational": True}),
        ("--received took --method exact", {"received": "took", "method": "exact"}),
        ("--event died --horizon 60", {"event": "died", "horizon": 60}),
        ("--event CNSR=0", {"event": {"CNSR": ["0"]}}),
        ("--event status=1 --event status=2", {"event": {"status": ["1", "2"]}}),
        ("--fill -1 --encoding cp1251", {"fill": "-1", "encoding": "cp1251"}),
        ("--label y=pain --label 1=dose=high", {"labels": {"y": "pain", "1": "dose=high"}}),
        ("--ladder --dependence positive", {"ladder": True, "dependence": "positive"}),
        ("--correlation -.5 0 --quantiles 0.5", {"correlation": [-0.5, 0], "quantiles": [0.5]}),
        ("--confounding 1.5 --unit mm", {"confounding": 1.5, "unit": "mm"}),
        ("--clusters site+school", {"clusters": "site+school"}),
    ],
)
def test_only_the_flags_given_become_keywords(flags, expected):
    options, plain = parse([*TRIAL, *flags.split()]), keywords(parse(TRIAL))
    assert (keywords(options), options.warnings) == (plain | expected, [])
    assert plain.keys().isdisjoint(expected)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-k 30%", "pass -k 0.3 --relative. For 30 points of an outcome that is itself in percent"),
        ("--baseline pain_0", "name that with --covariates"),
        ("--label pain", "is not NAME=TEXT"),
        ("--method bootstrap", "invalid choice"),
    ],
)
def test_a_flag_that_is_misused_names_the_remedy(flags, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        parse([*TRIAL, *flags.split()])


def test_a_negative_k_is_a_number_however_it_is_written():
    assert parse([*TRIAL, "-2", "-1e-3", "-5.", "-k=-3"]).k == [1, -2, -0.001, -5, -3]


def test_a_second_outcome_wins_and_says_so(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trial.csv").write_text("y,z,t\n1,1,0\n2,2,0\n3,3,1\n4,5,1\n")
    assert main([*TRIAL, "--outcome", "y"]) == 0
    assert not capsys.readouterr().err
    assert main([*TRIAL, "--outcome", "z"]) == 0
    printed = capsys.readouterr()
    assert "'z'" in printed.out
    assert "--outcome takes one column, so 'z' was used and 'y' was not." in printed.err
