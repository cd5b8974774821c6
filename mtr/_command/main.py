"""The mtr-bounds command."""

import argparse
import contextlib
import json
import os
import sys
import warnings
from collections.abc import Sequence
from typing import TextIO

import attrs

from mtr._command.arguments import keywords, parse
from mtr._command.outputs import Outputs
from mtr._support.phrases import printable
from mtr._trial.analysis import analyze
from mtr._trial.comparing import compare
from mtr._trial.report.comparisons.comparison import Comparison
from mtr._trial.report.report import Report
from mtr._trial.steps.alarms import TrialWarning

_BAD_INPUT = 2
# Shells report an end by signal as 128 plus its number.
_INTERRUPTED = 130
_PIPE_CLOSED = 141

_EXAMPLE_PREFACE = """\
RAND Health Insurance Experiment, first year. 'mdvis' is doctor visits and
'meddol' is spending in dollars. 'coins' is the percentage of costs that the
patient pays, so arm '0' has free care.

"""
_EXAMPLE_NOTE = (
    "The sites are pooled here, though RAND assigned plans within each site, and at different "
    "rates. To compare like with like, pass --arms 95 0 --strata site."
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        _write(sys.stdout, _run(argv))
    except KeyboardInterrupt:
        _tell("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        return _PIPE_CLOSED
    except MemoryError:
        _tell("error: Out of memory. Pass a table of outcome, arm and count, with --counts.")
        return _BAD_INPUT
    except (ValueError, OSError, ImportError) as error:
        _tell(f"error: {error}")
        return _BAD_INPUT
    return 0


def _run(argv: Sequence[str] | None) -> str:
    options = parse(argv)
    for warning in options.warnings:
        _tell(f"warning: {warning}")
    outputs = Outputs.checked(options.output, options.plot, options.file)
    with warnings.catch_warnings(action="ignore", category=TrialWarning):
        report = _analysis(options)
    for alarm in report.alarms:
        _tell(f"alarm: {alarm.text}")
    for problem in outputs.write(report):
        _tell(f"warning: {problem}")
    if options.json:
        return json.dumps(report.to_dict(), indent=2, allow_nan=False)
    return f"{_EXAMPLE_PREFACE if options.example else ''}{report}"


def _analysis(options: argparse.Namespace) -> Report | Comparison:
    by_site = "site" in (options.by, *(options.strata or ()), *(options.where or ()))
    extra = (_EXAMPLE_NOTE,) if options.example and not by_site else ()
    if options.by is not None or options.each_arm or options.joint:
        table = compare(options.file, **keywords(options))
        return table._of(attrs.evolve(table._groups, notes=(*extra, *table.notes)))
    report = analyze(options.file, **keywords(options))
    alarms, others = report.notes[: len(report.alarms)], report.notes[len(report.alarms) :]
    return attrs.evolve(report, notes=(*alarms, *extra, *others))


def _tell(message: str) -> None:
    with contextlib.suppress(OSError):
        _write(sys.stderr, "mtr-bounds: " + "\n".join(map(printable, message.split("\n"))))


def _write(stream: TextIO | None, text: str) -> None:
    """Write a line, with escapes for the letters that the stream's encoding lacks."""
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()
    except OSError:
        # Python flushes again on exit, and would report the same failure with a traceback.
        with contextlib.suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise
