"""Users' text and numbers, as messages, notes and reports write them."""

import math
import shlex
from collections.abc import Mapping, Sequence

_MOST_DECIMALS = 4


def printable(text: str) -> str:
    """Show control, escape and direction-changing characters as backslash escapes.

    Letters of every script are kept, and a second call changes nothing.
    """
    if text.isprintable():
        return text
    return "".join(
        character if character.isprintable() else character.encode("unicode_escape").decode()
        for character in text
    )


def quoted(value: object, width: int = 60) -> str:
    """Users' text in quotes, safe to print and cut to `width` characters."""
    text = str(value)
    if len(text) > width:
        text = text[: width - 3] + "..."
    return f"'{printable(text)}'"


def called(name: str, labels: Mapping[str, str]) -> str:
    """A name in quotes, or its label if it has one. A label was written to be read whole."""
    return printable(labels[name].strip()) if name in labels else quoted(name)


def in_quotes(labels: Mapping[str, str]) -> dict[str, str]:
    """Labels that may not read as words in a sentence, each in quotes."""
    return {name: quoted(text, 120) for name, text in labels.items()}


def arm_phrase(text: str) -> str:
    """Put what an arm is called into a sentence: "arm 'T'" for a name, and words as they are."""
    return f"arm {text}" if text.startswith("'") else text


def with_unit(value: float, unit: str | None) -> str:
    """Write an amount. A unit cannot be put in the singular, but "1.0 visits" needs none."""
    if not unit:
        return number(value)
    return f"{number(value)}{'.0' * (abs(value) == 1 and unit.endswith('s'))} {printable(unit)}"


def one_line(message: str) -> str:
    """A message of several lines as a paragraph."""
    return printable(" ".join(message.splitlines()))


def flag_word(text: str) -> str:
    """Users' text as one word of a command that a message advises."""
    return shlex.quote(printable(text[:120]))


def listed(values: Sequence[object], most: int = 12) -> str:
    """The first few values in quotes, and how many more there are."""
    return joined([quoted(value) for value in values[:most]], len(values) - most)


def joined(parts: Sequence[str], more: int = 0) -> str:
    """Phrases as an English list, which ends with the number of those not shown."""
    *first, last = [*parts, f"{more:,} more"] if more > 0 else parts
    return f"{', '.join(first)} and {last}" if first else last


def counted(number: int, noun: str) -> str:
    """A number with its noun, in the singular or the plural."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def percent(share: float) -> str:
    """Write a share to a tenth of a percent, or finer where that would pass for none or all."""
    if share <= 0 or share >= 1:
        return "0%" if share <= 0 else "100%"
    for decimals in range(1, _MOST_DECIMALS + 1):
        text = f"{100 * share:.{decimals}f}"
        if 0 < float(text) < 100:
            return f"{text}%"
    return "<0.0001%" if share < 0.5 else ">99.9999%"


def rounded(value: float, digits: int, *, up: bool) -> float:
    """Round a limit up or down to so many digits, but to no less than whole units."""
    import decimal

    exact = decimal.Decimal(repr(float(value)))
    direction = decimal.ROUND_CEILING if up else decimal.ROUND_FLOOR
    return float(decimal.Context(max(digits, exact.adjusted() + 1), direction).plus(exact))


def cautious(share: float, *, up: bool) -> str:
    """Write a limit on a share to two digits, rounded so that it claims no more than is known."""
    return f"{100 * rounded(share, 2, up=up):.10f}".rstrip("0").rstrip(".") + "%"


def span(ends: tuple[float, float]) -> str:
    """Write two shares as a range."""
    return f"{percent(ends[0])} to {percent(ends[1])}"


def range_or_figure(ends: tuple[float, float]) -> str:
    """Write two shares as a range, or as one figure if they print alike."""
    return " to ".join(dict.fromkeys(map(percent, ends)))


def level(share: float) -> str:
    """Write a level or a share as the user gave it, and round one such as a third."""
    given = f"{100 * share:.15g}"
    if given == f"{100 * share:.12g}" or not 0 < share < 1:
        return f"{given}%"
    # Three digits of its distance from none or all.
    decimals = 2 - math.floor(math.log10(100 * min(share, 1 - share)))
    return f"{100 * share:.{decimals}f}%"


def number(value: float) -> str:
    """Write an outcome or a k in full, without the last places that binary fractions add."""
    return f"{value + 0.0:.0f}" if 1e15 <= abs(value) < 1e16 else f"{value + 0.0:.15g}"
