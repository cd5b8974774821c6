"""The command's options."""

import argparse
import functools
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from mtr._support.phrases import joined, quoted
from mtr._trial.settings import MAX_KS

EXAMPLE = Path(__file__).parents[1] / "_trial" / "data" / "randhie.csv"
_EXAMPLE_OPTIONS = {
    "outcome": "mdvis",
    "arm": "coins",
    "arms": ["95", "50", "25", "0"],
    "k": [0.0, 1.0, 3.0],
    "clusters": "household",
}
# Every other option is a keyword of `analyze`.
_OWN = ("file", "json", "output", "plot", "example")
# These take any words that follow them, the name of a file included.
_LISTS = ("arms", "missing", "levels", "strata", "covariates")
_USAGE = """\
%(prog)s FILE --outcome COL --arm COL [--arms A B ...] -k K [K ...] [options]
       %(prog)s FILE --arms COL COL [COL ...] -k K [K ...] [options]
       %(prog)s --example [options]"""
_DESCRIPTION = """\
Bound the share of a trial's subjects who gain more than k from a treatment,
with a confidence interval. The exit status is 0, or 2 for bad input."""
_EPILOG = """\
examples:
  An export with a row for each visit, where less pain is better:
    mtr-bounds visits.csv --outcome pain --arm group --arms placebo drug \\
      -k 2 --lower-is-better --subject id --where visit=week_12 \\
      --baseline visit=week_0 --missing -999

  Households assigned within sites, as a page to send on. This runs as it is:
    mtr-bounds --example --arms 95 0 --strata site --clusters household \\
      --covariates age female diseases limited health --sensitivity \\
      --output report.html"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message.rstrip('.')}. See {self.prog} --help.")


class _Gather(argparse.Action):
    """Collect each COL=VALUE in a dict of lists."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        column, sign, value = values.partition("=")
        if not (column and sign) or column.endswith(("!", "<", ">")) or value.startswith("="):
            raise argparse.ArgumentError(
                self, f"{quoted(values)} is not COL=VALUE. Write one such as visit=week_12"
            )
        chosen = getattr(namespace, self.dest) or {}
        setattr(namespace, self.dest, {**chosen, column: [*chosen.get(column, []), value]})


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
    if options.arms and options.outcome is None and options.arm is None:
        del needed["outcome"], needed["arm"]
    if missing := [flag for name, flag in needed.items() if getattr(options, name) is None]:
        lists = [name for name in _LISTS if getattr(options, name)]
        if len(missing) == 4:
            hint = " For a first look, try --example"
        else:
            hint = f" Put FILE before --{lists[0]}" if options.file is None and lists else ""
        parser.error(f"Give {joined(missing)}.{hint}")
    if options.sensitivity == []:
        options.sensitivity = True
    return options


def keywords(options: argparse.Namespace) -> dict[str, Any]:
    """Return the options that were given, by their names in `analyze`."""
    given = vars(options).items()
    return {name: value for name, value in given if name not in _OWN and value is not None}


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
        description=_DESCRIPTION,
        epilog=_EPILOG,
        formatter_class=functools.partial(
            argparse.RawDescriptionHelpFormatter, max_help_position=30
        ),
        allow_abbrev=False,
        add_help=False,
    )
    many: dict[str, Any] = {"nargs": "+", "action": "extend"}
    column: dict[str, Any] = {"metavar": "COL"}
    pair: dict[str, Any] = {"action": _Gather, "metavar": "COL=VALUE"}

    add = parser.add_argument_group("the question").add_argument
    add("file", nargs="?", metavar="FILE", help="a table, or - for standard input")
    add("--outcome", **column, help="the column of outcomes")
    add("--arm", **column, help="the column of arms")
    add(
        "--arms",
        **many,
        metavar="A",
        help="the arms from control to full treatment; not needed for 0/1, false/true or no/yes. "
        "Without --outcome and --arm, a column for each arm",
    )
    add(
        "-k",
        **many,
        type=_number,
        help=f"the gain that is worthwhile, in the outcome's units; up to {MAX_KS:,} values",
    )
    add("--lower-is-better", action="store_true", help="count a fall in the outcome as the gain")
    add("--inclusive", action="store_true", help="count a gain of exactly k")

    add = parser.add_argument_group("which rows, and how to read them").add_argument
    add("--where", **pair, help="keep these rows; repeat it for more values or columns")
    add("--subject", **column, help="the id that joins the rows of one subject")
    add("--missing", **many, metavar="V", help="codes for a missing value, such as -999")
    add("--levels", **many, metavar="A", help="an ordinal outcome's labels, from lowest to highest")
    add("--counts", **column, help="the number of subjects behind each row")
    add("--weights", **column, help="sampling weights")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")

    add = parser.add_argument_group("how treatment was assigned").add_argument
    add("--strata", **many, **column, help="at random within these sites, blocks or pairs")
    add("--clusters", **column, help="groups whose rows may be alike, such as schools")
    add("--propensity", **column, help="each row's known chance of full treatment")

    add = parser.add_argument_group("what was known before treatment").add_argument
    add("--covariates", **many, **column, help="columns that may narrow the interval")
    add("--baseline", **pair, help="with --subject, take the outcome in this row as a covariate")

    add = parser.add_argument_group("what is assumed").add_argument
    add(
        "--harmed",
        type=_number,
        metavar="E",
        help="at most this share is harmed, from 0 (the default) to 1, which assumes nothing",
    )
    add(
        "--sensitivity",
        nargs="*",
        action="extend",
        type=_number,
        metavar="E",
        help="also report at these shares harmed (default 0 0.01 0.02 0.05 0.1 0.2 1)",
    )
    add(
        "--attrition",
        choices=["ignore", "trim"],
        help="trim if outcomes may not be missing at random (default ignore)",
    )

    add = parser.add_argument_group("the report").add_argument
    add("--confidence", type=_number, metavar="C", help="the level (default 0.95)")
    add("--seed", type=int, dest="rng", metavar="N", help="another seed for the interval's folds")
    add("--json", action="store_true", help="print JSON in place of the text")
    add(
        "--output",
        action="append",
        default=[],
        metavar="FILE",
        help="also save it as .html, .md, .tex, .csv, .json or .txt; repeat it for more files",
    )
    add("--plot", metavar="FILE", help="also save a plot, as .png, .svg or .pdf")

    add = parser.add_argument_group("getting started").add_argument
    add("--example", action="store_true", help="analyze the RAND Health Insurance Experiment")
    add("-h", "--help", action="help", help="show this help")
    # The package is read by name, since it imports this layer.
    version = f"%(prog)s {sys.modules['mtr'].__version__}"
    add("--version", action="version", version=version, help="show the version")
    return parser
