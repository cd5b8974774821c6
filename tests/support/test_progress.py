import io
import threading

import pytest

from mtr._support.phrases import printable
from mtr._support.progress import Progress


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.changed = threading.Condition()

    def isatty(self):
        return True

    def write(self, text):
        with self.changed:
            super().write(text)
            self.changed.notify_all()

    def shows(self, text):
        with self.changed:
            return self.changed.wait_for(lambda: text in self.getvalue(), timeout=10)

    def screen(self):
        line = ""
        for part in self.getvalue().split("\r"):
            line = part + line[len(part) :]
        return line


def test_a_stage_is_shown_without_reporting_back_and_is_cleared():
    terminal = Terminal()
    with Progress(terminal, delay=0, interval=0.001) as progress:
        progress.stage("A stage with a long name")
        assert terminal.shows("A stage with a long name")
        progress.stage("Sorting")
        progress.update(0.25)
        assert terminal.shows("Sorting 25%")
    assert not terminal.screen().strip()
    assert "\n" not in terminal.getvalue()


def test_the_line_is_cleared_before_an_error_goes_on():
    terminal = Terminal()

    def fail():
        with Progress(terminal, delay=0):
            assert terminal.shows("Working")
            raise KeyError

    with pytest.raises(KeyError):
        fail()
    assert not terminal.screen().strip()


def test_short_work_shows_nothing():
    terminal = Terminal()
    with Progress(terminal, delay=60) as progress:
        progress.stage("Reading")
    assert terminal.getvalue() == ""


def test_a_pipe_gets_no_progress():
    pipe = io.StringIO()
    with Progress(pipe, delay=0):
        threading.Event().wait(0.05)
    assert pipe.getvalue() == ""


def test_control_and_direction_characters_become_escapes():
    assert printable("a\x1b[2J\n\x9b\u202e\ud800") == r"a\x1b[2J\n\x9b\u202e\ud800"


def test_letters_of_any_script_are_kept():
    assert printable("Größe 対照 \\ µg") == "Größe 対照 \\ µg"
