"""The pieces that messages and notes share."""

from collections.abc import Sequence

from mtr._trial.escaping import printable


def quoted(value: object, width: int = 60) -> str:
    """Users' text in quotes, safe to print and cut to `width` characters."""
    text = str(value)
    if len(text) > width:
        text = text[: width - 3] + "..."
    return f"'{printable(text)}'"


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
