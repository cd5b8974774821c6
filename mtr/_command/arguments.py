"""The command's options."""

import argparse
import functools
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from mtr._support.phrases import joined, number, quoted
from mtr._trial.reading.roles import ROLES, HelpSection, Role, RoleForm
from mtr._trial.steps.question import MAX_KS

EXAMPLE = Path(__file__).parents[1] / "_trial" / "data" / "randhie.csv"
_EXAMPLE_OPTIONS = {
    "outcome": "mdvis",
    "arm": "coins",
    "arms": ["95", "50", "25", "0"],
    "k": [0.0, 1.0, 3.0],
    "clusters": "household",
}
# Every other option is a keyword of `analyze` or `compare`.
_OWN = ("file", "json", "output", "plot", "example", "warnings")
# These take any words that follow them, the name of a file included.
_LISTS = ("arms", "missing", "levels", *(r.keyword for r in ROLES if r.form is RoleForm.LIST))
_USAGE = """\
%(prog)s FILE --outcome COL --arm COL [--arms A B ...] -k K [K ...] [options]
       %(prog)s FILE --arms COL COL [COL ...] -k K [K ...] [options]
       %(prog)s --example [options]"""
_DESCRIPTION = """\
Bound the share of a trial's subjects who gain more than k from a treatment,
with a confidence interval. The exit status is 0, or 2 for bad input.
For a first look, try --example. For a table of your own:

  mtr-bounds trial.csv --outcome pain --arm group --arms placebo drug \\
    -k 2 --lower-is-better --ladder --output report.html"""
_EPILOG = """\
more examples:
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


class _Collect(argparse.Action):
    """A flag that joins each of its uses with those before."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        earlier = getattr(namespace, self.dest)
        setattr(namespace, self.dest, self.join(earlier, values, namespace.warnings))

    def join(self, earlier: Any, word: str, warnings: list[str]) -> Any:
        """Return the option's new value."""
        raise NotImplementedError


class _OneColumn(_Collect):
    """Keep the last column named, and warn if another came before."""

    def join(self, earlier: Any, word: str, warnings: list[str]) -> Any:
        if earlier not in (None, word):
            dropped = next(iter(earlier)) if isinstance(earlier, dict) else earlier
            warnings.append(
                f"{self.option_strings[0]} takes one column, so {quoted(word)} was used "
                f"and {quoted(dropped)} was not."
            )
        return word


class _Conditions(_Collect):
    """Collect each COL=VALUE in a dict of lists."""

    def join(self, earlier: Any, word: str, warnings: list[str]) -> Any:
        column, sign, value = word.partition("=")
        if not (column and sign) or column.endswith(("!", "<", ">")) or value.startswith("="):
            problem = f"{quoted(word)} is not COL=VALUE. Write one such as visit=week_12"
            if self.dest == "baseline":
                problem = (
                    f"{quoted(word)} is not COL=VALUE, such as visit=week_0, which chooses a row. "
                    "If the baseline has a column of its own, name that with --covariates"
                )
            raise argparse.ArgumentError(self, problem)
        chosen = earlier or {}
        return {**chosen, column: [*chosen.get(column, []), value]}


class _ColumnWithValues(_OneColumn):
    """Take COL as a name, and each COL=VALUE of one column as a dict of a list."""

    def join(self, earlier: Any, word: str, warnings: list[str]) -> Any:
        column, sign, value = word.partition("=")
        if sign and isinstance(earlier, dict) and column in earlier:
            return {column: [*earlier[column], value]}
        super().join(earlier, word, warnings)
        return {column: [value]} if sign else word


class _Wordings(_Collect):
    """Collect each NAME=TEXT in a dict."""

    def join(self, earlier: Any, word: str, warnings: list[str]) -> Any:
        name, _, text = word.partition("=")
        if not (name and text):
            raise argparse.ArgumentError(
                self, f"{quoted(word)} is not NAME=TEXT. Write one such as V5='pocket depth'"
            )
        if (earlier or {}).get(name, text) != text:
            warnings.append(f"--label names {quoted(name)} twice, so {quoted(text)} was used.")
        return {**(earlier or {}), name: text}


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Return the options, with the example's filled in. A mistake raises ValueError.

    `warnings` has a line for each flag that a later one overrode.
    """
    parser = _parser()
    options = parser.parse_args(argv, argparse.Namespace(warnings=[]))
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


def _gain(text: str) -> float:
    if not text.rstrip().endswith("%"):
        return _number(text)
    points = _number(text.rstrip().removesuffix("%"))
    raise argparse.ArgumentTypeError(
        f"{quoted(text)} has two readings. For a gain of {number(points)}% of a subject's outcome "
        f"under control, pass -k {number(points / 100)} --relative. For {number(points)} points of "
        f"an outcome that is itself in percent, pass -k {number(points)}"
    )


def _add_roles(add: Callable[..., object], section: HelpSection) -> None:
    """Add the flag of each role that belongs under a heading."""
    for role in ROLES:
        if role.section is section:
            add(f"--{role.keyword}", help=role.help, **_form_of(role))


def _form_of(role: Role) -> dict[str, Any]:
    if role.form is RoleForm.LIST:
        return {"nargs": "+", "action": "extend", "metavar": "COL"}
    action = _ColumnWithValues if role.form is RoleForm.WITH_VALUE else _OneColumn
    return {"action": action, "metavar": role.form.value}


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
    # Before Python 3.14, argparse takes a number such as -1e-3 for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    many: dict[str, Any] = {"nargs": "+", "action": "extend"}
    numbers: dict[str, Any] = {**many, "type": _number}
    pair: dict[str, Any] = {"action": _Conditions, "metavar": "COL=VALUE"}
    switch: dict[str, Any] = {"action": "store_true", "default": None}

    add = parser.add_argument_group("what most analyses need").add_argument
    add("file", nargs="?", metavar="FILE", help="a table, or - for standard input")
    _add_roles(add, HelpSection.QUESTION)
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
        type=_gain,
        help=f"the gain that is worthwhile, in the outcome's units; up to {MAX_KS:,} values",
    )
    add("--lower-is-better", action="store_true", help="count a fall in the outcome as the gain")
    add("--ladder", **switch, help="also show what each further belief would add")
    add(
        "--output",
        action="append",
        default=[],
        metavar="FILE",
        help="also save it as .html, .md, .tex, .csv, .json or .txt; repeat it for more files",
    )

    add = parser.add_argument_group(HelpSection.QUESTION.value).add_argument
    add("--relative", **switch, help="k is a fraction of the outcome under control: 0.3 is 30%%")
    add("--inclusive", action="store_true", help="count a gain of exactly k")
    add("--quantiles", **numbers, metavar="Q", help="also limit these quantiles of the gain")

    add = parser.add_argument_group(HelpSection.ROWS.value).add_argument
    add("--where", **pair, help="keep these rows; repeat it for more values or columns")
    _add_roles(add, HelpSection.ROWS)
    add("--missing", **many, metavar="V", help="codes for a missing value, such as -999")
    add("--levels", **many, metavar="A", help="an ordinal outcome's labels, from lowest to highest")
    add("--fill", metavar="V", help="the value of a missing outcome, as 0 for no purchase")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--encoding", metavar="E", help="of a file that does not state its own, such as cp1251")

    add = parser.add_argument_group(HelpSection.ASSIGNMENT.value).add_argument
    _add_roles(add, HelpSection.ASSIGNMENT)
    add(
        "--observational", **switch, help="not at random: fit each row's chance from the covariates"
    )

    add = parser.add_argument_group(HelpSection.BEFORE.value).add_argument
    _add_roles(add, HelpSection.BEFORE)
    add("--baseline", **pair, help="with --subject, take the outcome in this row as a covariate")

    add = parser.add_argument_group(HelpSection.AFTER.value).add_argument
    _add_roles(add, HelpSection.AFTER)
    add("--horizon", type=_number, metavar="T", help="with --event, time counts up to here")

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
        "--dependence",
        choices=["positive"],
        help="those who would do better in one arm tend to do better in the other",
    )
    add(
        "--correlation",
        **numbers,
        metavar="R",
        help="add scenarios in which the two outcomes have these rank correlations, up to 0.9",
    )
    add(
        "--confounding",
        type=_number,
        metavar="L",
        help="with --observational, a hidden cause may multiply or divide the odds of treatment "
        "by up to this",
    )
    add(
        "--attrition",
        choices=["ignore", "trim"],
        help="trim if outcomes may not be missing at random (default ignore)",
    )

    add = parser.add_argument_group("groups side by side").add_argument
    add("--by", action=_OneColumn, metavar="COL", help="a row for each value of this column")
    add("--each-arm", **switch, help="a row for each later arm, against control")
    add("--joint", **switch, help="widen the groups' intervals, so that they hold together")

    add = parser.add_argument_group("the report").add_argument
    add("--confidence", type=_number, metavar="C", help="the level (default 0.95)")
    add(
        "--method",
        choices=["auto", "exact", "crossfit", "band"],
        metavar="M",
        help="for the interval: auto (the default), exact, crossfit or band",
    )
    add(
        "--label",
        action=_Wordings,
        dest="labels",
        metavar="NAME=TEXT",
        help="what to call a column or an arm; repeat it for more",
    )
    add("--unit", metavar="U", help="the outcome's unit, such as mm, in words and plots")
    add("--seed", type=int, dest="rng", metavar="N", help="another seed for the interval's folds")
    add("--json", action="store_true", help="print JSON in place of the text")
    add("--plot", metavar="FILE", help="also save a plot, as .png, .svg or .pdf")

    add = parser.add_argument_group("getting started").add_argument
    add("--example", action="store_true", help="analyze the RAND Health Insurance Experiment")
    add("-h", "--help", action="help", help="show this help")
    # The package is read by name, since it imports this layer.
    version = f"%(prog)s {sys.modules['mtr'].__version__}"
    add("--version", action="version", version=version, help="show the version")
    return parser
