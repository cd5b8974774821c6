"""Finding the column that a name means."""

import re
import unicodedata
from collections.abc import Sequence

from mtr._support.phrases import listed, quoted

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


def tidy(text: str) -> str:
    """The text without the differences that no reader can see."""
    return unicodedata.normalize("NFC", " ".join(text.translate(_INVISIBLE).split()))


def fold(text: str) -> str:
    """What two names share when they differ only in case or spacing."""
    return tidy(text).casefold().replace(" ", "").replace("_", "")


def suggestion(wanted: str, found: Sequence[str]) -> str:
    """A sentence that offers the nearest name, or nothing if none is near."""
    import difflib

    # Matching takes quadratic time, and a near miss shows in the first characters.
    folded = {fold(name)[:100]: name for name in found}
    nearest = difflib.get_close_matches(fold(wanted)[:100], folded, n=1, cutoff=0.65)
    return f" Did you mean {quoted(folded[nearest[0]])}?" if nearest else ""


def count_matches(row: Sequence[str], wanted: Sequence[str]) -> int:
    """How many of the wanted names a row holds."""
    cells = {fold(cell) for cell in row} - {""}
    return sum(fold(name) in cells for name in wanted)


def find_name(wanted: str, found: Sequence[str], noun: str, where: str = "") -> int:
    """The position of the one name that `wanted` can mean. An exact match comes first."""
    matches = [i for i, name in enumerate(found) if tidy(name) == tidy(wanted)]
    if len(matches) > 1:
        raise ValueError(
            f"{noun.capitalize()}s {matches[0] + 1} and {matches[1] + 1}{where} are both named "
            f"{quoted(tidy(wanted))}. Rename one of them."
        )
    matches = matches or [i for i, name in enumerate(found) if fold(name) == fold(wanted) != ""]
    if len(matches) > 1:
        raise ValueError(
            f"{quoted(wanted)} could mean any of the {noun}s "
            f"{listed([found[i] for i in matches])}{where}. Spell it exactly."
        )
    if not matches:
        names = [tidy(name) for name in found if tidy(name)]
        choice = f"The {noun}s{where} are {listed(names, 20)}." if names else "There are none."
        raise ValueError(
            f"There is no {noun} {quoted(wanted)}.{suggestion(wanted, names)} {choice}"
        )
    return matches[0]


def find_columns(wanted: Sequence[str], header: Sequence[str], where: str = "") -> dict[str, int]:
    """The position of each wanted column."""
    # Only the names that fold alike can match, and a table may have thousands of others.
    alike: dict[str, list[int]] = {}
    for position, name in enumerate(header):
        alike.setdefault(fold(name), []).append(position)
    return {
        name: found[0]
        if fold(name) and len(found := alike.get(fold(name), [])) == 1
        else find_name(name, header, "column", where)
        for name in wanted
    }


def words_of(name: str) -> list[str]:
    """The words and numbers of a name such as ``timeToEvent_2``, in lower case."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())
