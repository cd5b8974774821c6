"""The command's options."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from mtr._runtime.phrases import joined, quoted
from mtr._trial.settings import MAX_KS

EXAMPLE = Path(__file__).parents[1] / "_trial" / "data" / "randhie.csv"
_EXAMPLE_OPTIONS = {
    "outcome": "mdvis",
    "arm": "coins",
    "arms": ["95", "50", "25", "0"],
    "k": [0.0, 1.0, 3.0],
}
_USAGE = """\
%(prog)s FILE --outcome COL --arm COL [--arms A B ...] -k K [K ...] [options]
       %(prog)s --example [options]"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message.rstrip('.')}. See {self.prog} --help.")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Return the options, with the example's filled in. A mistake raises ValueError."""
    parser = _parser()
    options = parser.parse_args(argv)
    if options.example:
        if options.file is not None:
            parser.error("--example brings its own data. Leave out either it or the file")
        options.file = str(EXAMPLE)
        for name, value in _EXAMPLE_OPTIONS.items():
            if getattr(options, name) is None:
                setattr(options, name, value)
    needed = {"file": "FILE", "outcome": "--outcome", "arm": "--arm", "k": "-k"}
    if missing := [flag for name, flag in needed.items() if getattr(options, name) is None]:
        if len(missing) == len(needed):
            hint = " For a first look, try --example"
        else:
            hint = " Put FILE before --arms" if options.file is None and options.arms else ""
        parser.error(f"Give {joined(missing)}.{hint}")
    return options


def _number(text: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        hint = "Use a decimal point, and spaces between numbers" if "," in text else ""
        if not hint and (text == "-" or any(character.isalpha() for character in text)):
            hint = "If it is the file, put it first"
        raise argparse.ArgumentTypeError(
            f"{quoted(text)} is not a number. {hint or 'Write one such as 0.95'}"
        ) from None


def _parser() -> _Parser:
    parser = _Parser(
        prog="mtr-bounds",
        usage=_USAGE,
        description="Bound the share of a trial's subjects who gain more than k from a treatment "
        "that harms no one, with a confidence interval.",
        epilog="The exit status is 0 on success and 2 for bad input.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="a CSV or .xlsx table, or - for standard input")
    add("--outcome", metavar="COL", help="the column of outcomes")
    add("--arm", metavar="COL", help="the column of arms")
    add(
        "--arms",
        nargs="+",
        action="extend",
        metavar="LABEL",
        help="the arms from control to full treatment; not needed for 0/1, false/true or no/yes",
    )
    add(
        "-k",
        nargs="+",
        action="extend",
        type=_number,
        help=f"the gain that is worthwhile, in the outcome's units; up to {MAX_KS:,} values",
    )
    add("--weights", metavar="COL", help="a column of sampling weights")
    add("--counts", metavar="COL", help="a column of the number of subjects behind each row")
    add("--lower-is-better", action="store_true", help="count a fall in the outcome as the gain")
    add("--inclusive", action="store_true", help="count a gain of exactly k")
    add("--confidence", type=_number, default=0.95, metavar="C", help="the level (default 0.95)")
    add("--seed", type=int, metavar="N", help="another seed for the interval's folds")
    add("--sheet", metavar="NAME", help="the sheet of an .xlsx file")
    add("--json", action="store_true", help="print JSON in place of the text")
    add("--plot", metavar="FILE", help="also save a plot, as .png, .svg or .pdf")
    add("--example", action="store_true", help="analyze the RAND Health Insurance Experiment")
    # The package is read by name, since it imports this layer.
    add("--version", action="version", version=f"%(prog)s {sys.modules['mtr'].__version__}")
    return parser
