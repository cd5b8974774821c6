import io
import json
import os
import subprocess
import sys

import pytest

import mtr
from mtr._command import main as command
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
    ("plot", "words"),
    [("a.jpg", ".png, .svg or .pdf"), ("no/a.png", "does not exist"), (".", "is a folder")],
)
def test_a_bad_plot_path_is_found_before_the_table_is_read(plot, words, capsys):
    assert main(["absent.csv", *TRIAL[1:], "--plot", plot]) == 2
    assert words in capsys.readouterr().err


def test_missing_matplotlib_is_found_before_the_table_is_read(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert main(["absent.csv", *TRIAL[1:], "--plot", "a.png"]) == 2
    assert "mtr-bounds[plot]" in capsys.readouterr().err


@pytest.mark.parametrize("source", ["trial.csv", "-"])
def test_the_plot_never_overwrites_the_input(source, tmp_path, monkeypatch):
    os.link("trial.csv", "same.png")
    with open("trial.csv") as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        assert main([source, *TRIAL[1:], "--plot", "same.png"]) == 2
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
