import inspect
import io
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import mtr
from mtr._command import main as command
from mtr._command.arguments import parse
from mtr._command.main import main

TRIAL = ["trial.csv", "--outcome", "y", "--arm", "t", "-k", "1"]
ROWS = "y,t,w,n\n1,0,1,20\n2,0,2,20\n3,1,1,20\n5,1,3,20\n"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trial.csv").write_text(ROWS)


def python(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([sys.executable, *arguments], text=True, check=False, **options)


def test_the_example_uses_four_arms_and_loads_no_extra():
    script = (
        "import sys; from mtr._command.main import main; main(['--example', '--json']);"
        "sys.exit(bool({'numba', 'scipy', 'matplotlib', 'openpyxl', 'pandas'} & set(sys.modules)))"
    )
    done = python("-c", script)
    assert (done.returncode, done.stderr) == (0, "")
    found = json.loads(done.stdout)
    assert [arm["label"] for arm in found["arms"]] == ["95", "50", "25", "0"]
    assert [result["k"] for result in found["results"]] == [0, 1, 3]
    assert found["results"][1]["upper"] == pytest.approx(0.552519144722, abs=1e-11)
    assert found["design"]["clusters"] == "household"
    assert "sites are pooled" in found["notes"][0]


def test_the_last_command_of_the_help_runs_and_pools_no_sites(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    first, last = capsys.readouterr().out.replace("\\\n", "").split("    mtr-bounds ")[-2:]
    assert parse(shlex.split(first.splitlines()[0])).where == {"visit": ["week_12"]}
    assert main(shlex.split(last.replace(".html", ".md"))) == 0
    assert "pooled" not in capsys.readouterr().out
    assert "strata of 'site'" in Path("report.md").read_text("utf-8")


def test_every_keyword_of_analyze_but_the_models_has_a_flag():
    assert set(inspect.signature(mtr.analyze).parameters) - set(vars(parse(TRIAL))) == {
        "data",
        "model",
        "propensity_model",
    }


def visits():
    lines = ["id,visit,my arm,y,site,home,age,p"]
    for n in range(120):
        arm = n // 2 % 2
        rest = f"{n // 40},{n // 2},{20 + n * 7 % 31},0.5"
        for visit, y in (("0", n % 5), ("wk 1", -999 if n % 17 == 0 else n % 5 + arm * (n % 3))):
            lines.append(f"{n},{visit},{['-ve', '+ve'][arm]},{y},{rest}")
    Path("it's.csv").write_text("\n".join(lines))
    flags = "--outcome y --arm 'my arm' --arms=-ve --arms=+ve -k 0.5 1 --subject id --missing -999"
    return ["it's.csv", *shlex.split(flags), "--where", "visit=wk 1"]


@pytest.mark.parametrize(
    "flags",
    [
        "--strata site --clusters home --covariates age --baseline visit=0 --seed 4",
        "--propensity p --harmed 0.03 --attrition trim --sensitivity 0.1 1 --confidence 0.9",
        "--where site=0 --where site=2 --inclusive --sensitivity",
    ],
)
def test_the_command_in_a_saved_report_repeats_it(flags):
    assert main([*visits(), *flags.split(), "--output", "a.md", "--output", "a.json"]) == 0
    program, *again = shlex.split(Path("a.md").read_text("utf-8").splitlines()[-1])
    assert {word for word in flags.split() if word.startswith("--")} <= set(again)
    assert (program, main([*again, "--output", "b.json"])) == ("mtr-bounds", 0)
    assert Path("b.json").read_text() == Path("a.json").read_text()


def test_a_report_of_a_frame_is_repeated_by_a_call():
    data = {"y": [1, 2, 3, 5, 9], "t": [0, 0, 1, 1, 1], "s": ["a"] * 4 + ["b"]}
    report = mtr.analyze(data, outcome="y", arm="t", k=1, where={"s": "a"}, harmed=0.5)
    report.save("a.md")
    assert eval(Path("a.md").read_text("utf-8").splitlines()[-1].strip()) == report


def test_a_column_for_each_arm_needs_no_outcome_or_arm(capsys):
    Path("wide.csv").write_text("old,new\n1,3\n2,5\n")
    assert main(["wide.csv", "--arms", "old", "new", "-k", "1", "--json", "--output=a.txt"]) == 0
    assert "in each arm, from control" in Path("a.txt").read_text()
    assert [arm["mean"] for arm in json.loads(capsys.readouterr().out)["arms"]] == [1.5, 4]


def test_every_option_reaches_the_analysis(capsys):
    flags = "--arms 1 0 --weights w --counts n --lower-is-better --inclusive --confidence 0.8"
    assert main([*TRIAL, "-k", "2", *flags.split(), "--seed", "3", "--json"]) == 0
    expected = mtr.analyze(
        "trial.csv",
        outcome="y",
        arm="t",
        k=[1, 2],
        arms=[1, 0],
        weights="w",
        counts="n",
        lower_is_better=True,
        inclusive=True,
        confidence=0.8,
        rng=3,
    )
    assert json.loads(capsys.readouterr().out) == expected.to_dict()


def test_the_module_reads_standard_input():
    done = python("-m", "mtr", "-", *TRIAL[1:], input=ROWS)
    assert done.stdout == f"{mtr.analyze('trial.csv', outcome='y', arm='t', k=1)}\n"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "try --example"),
        (TRIAL[:5], "Give -k"),
        (["absent.csv", *TRIAL[1:]], "no file 'absent.csv'"),
        ([*TRIAL[1:], "trial.csv"], "put it first"),
        ([*TRIAL[1:], "--arms", "0", "1", "trial.csv"], "Put FILE before --arms"),
        ([*TRIAL[1:], "--strata", "w", "trial.csv"], "Put FILE before --strata"),
        ([*TRIAL, "--where", "n>3"], "COL=VALUE"),
        ([*TRIAL, "--where", "n!=3"], "COL=VALUE"),
        ([*TRIAL, "--harmed", "5"], "harmed"),
        ([*TRIAL, "0,5"], "decimal point"),
        ([*TRIAL, "-2"], "--lower-is-better"),
        ([*TRIAL, "nan"], "NaN"),
        ([*TRIAL, "--confidence", "95"], "0.95"),
        ([*TRIAL, "--seed", "-1"], "seed is negative"),
        ([*TRIAL, "--sheet", "a"], "not an .xlsx"),
        ([*TRIAL, "--weights", "absent"], "'absent'"),
        ([*TRIAL, "--example"], "its own data"),
        ([*TRIAL, "--\x1b[2J"], r"--\x1b[2J"),
        ([*TRIAL, "--counts", "n", "--lower-is-better"], "reverse order fits"),
    ],
)
def test_bad_input_gets_status_2_and_a_short_message(arguments, words, capsys):
    assert main(arguments) == 2
    out, err = capsys.readouterr()
    assert not out
    assert words in err
    assert err.count("\n") <= 3


@pytest.mark.parametrize(
    ("flag", "path", "words"),
    [
        ("--plot", "a.jpg", ".png, .svg or .pdf"),
        ("--plot", "no/a.png", "does not exist"),
        ("--plot", ".", "is a folder"),
        ("--output", "a.docx", ".json or .txt"),
        ("--output", "a" * 300 + ".md", "cannot be saved"),
    ],
)
def test_a_bad_path_is_found_before_the_table_is_read(flag, path, words, capsys):
    assert main(["absent.csv", *TRIAL[1:], flag, path]) == 2
    assert words in capsys.readouterr().err


def test_missing_matplotlib_is_found_before_the_table_is_read(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert main(["absent.csv", *TRIAL[1:], "--plot", "a.png"]) == 2
    assert "mtr-bounds[plot]" in capsys.readouterr().err


@pytest.mark.parametrize("source", ["trial.csv", "-"])
@pytest.mark.parametrize("output", [("--plot", "same.png"), ("--output", "trial.csv")])
def test_no_output_replaces_the_input(source, output, tmp_path, monkeypatch):
    os.link("trial.csv", "same.png")
    with open("trial.csv") as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        assert main([source, *TRIAL[1:], *output]) == 2
    assert (tmp_path / "trial.csv").read_text() == ROWS


@pytest.mark.parametrize(
    ("name", "start"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_suffix_picks_the_format(name, start, tmp_path, capsys):
    assert main([*TRIAL, "--plot", name]) == 0
    assert (tmp_path / name).read_bytes().startswith(start)
    assert "confidence interval" in capsys.readouterr().out


def test_letters_that_the_terminal_or_the_font_lacks_do_no_harm(tmp_path, monkeypatch, capsys):
    (tmp_path / "trial.csv").write_text(ROWS.replace("y", "体重"), encoding="utf-8")
    terminal = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stdout", terminal)
    assert main(["trial.csv", "--outcome", "体重", *TRIAL[3:], "--plot", "a.png"]) == 0
    assert rb"'\u4f53\u91cd'" in terminal.buffer.getvalue()
    assert capsys.readouterr().err.count("font lacks") == 1


def test_a_closed_pipe_ends_the_command_in_silence():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe:
        done = python("-m", "mtr", *TRIAL, stdout=pipe)
    assert (done.returncode, done.stderr) == (141, "")


def test_an_interrupt_leaves_one_line(monkeypatch, capsys):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(command, "analyze", interrupted)
    assert main(TRIAL) == 130
    assert capsys.readouterr() == ("", "mtr-bounds: interrupted\n")
