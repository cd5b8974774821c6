"""What a report calls each column and arm."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from mtr._support.naming import stored
from mtr._support.notes import Note, remark
from mtr._support.phrases import flag_word, in_quotes, listed, quoted
from mtr._trial.reading.roles import ROLES
from mtr._trial.reading.values.labels import key_of, label_of
from mtr._trial.sample.sample import Names


@stored
class Vocabulary(NamedTuple):
    """What the arguments call the columns and arms, beyond the `Names` that were read."""

    columns: tuple[str, ...]
    arms: tuple[str, ...]
    # Otherwise each arm has a column of its own.
    has_arm_column: bool

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Vocabulary":
        """Take the keywords of `Trial` that differ from their defaults, as plain values."""
        columns = [*given.get("where", ()), *given.get("baseline", ())]
        columns += [given["subject"]] if "subject" in given else []
        arms = map(label_of, given.get("arms", ()))
        return cls(tuple(map(str, columns)), tuple(arms), "arm" in given)


class Labelling(NamedTuple):
    """The text for each column and each arm that is not called by its name, and notes on them."""

    columns: dict[str, str]
    arms: dict[str, str]
    notes: list[Note]


def labelling(names: Names, vocabulary: Vocabulary, labels: Mapping[str, str]) -> Labelling:
    """Lay the user's `labels` over those of the file.

    A name may start with "column:" or "arm:", where a column and an arm share the rest of it.
    Only the user's labels were written for our sentences, so the file's stand in quotes.
    """
    found = Labelling(in_quotes(names.variable_labels), {}, [])
    if not vocabulary.has_arm_column:
        # Each arm is a column, and so may have a label in the file.
        described = {arm: found.columns[arm] for arm in names.arms if arm in found.columns}
        if len(set(described.values())) == len(described):
            found.arms.update(described)

    all_columns, all_arms = _columns(names, vocabulary), [*names.arms, *vocabulary.arms]
    for name, text in labels.items():
        columns, arms = named_by(name, all_columns, "column:"), named_by(name, all_arms, "arm:")
        found.columns.update(dict.fromkeys(columns, text))
        found.arms.update(dict.fromkeys(arms, text))
        if columns and arms:
            found.notes.append(_on_a_shared_name(name))
        elif not (columns or arms):
            found.notes.append(_on_an_unused_name(name, [*all_columns, *names.arms]))

    called = [found.arms.get(arm, arm).strip("'") for arm in names.arms]
    if twice := [text for text in called if called.count(text) > 1]:
        raise ValueError(
            f"With these labels, two arms would both be called {quoted(twice[0])}. Give each a "
            "text of its own with --label (labels=)."
        )
    for arm, spelling in names.arm_spellings.items():
        found.arms[spelling] = found.arms.get(arm, quoted(arm))
    return found


def named_by(name: str, candidates: Iterable[str], prefix: str = "") -> list[str]:
    """Return the candidates that a name means: the same text or number, or else in any case."""
    candidates = list(candidates)
    if name not in candidates:
        name = name.removeprefix(prefix)
    same = [one for one in candidates if key_of(one) == key_of(name)]
    return same or [one for one in candidates if one.casefold() == name.casefold()]


def _columns(names: Names, vocabulary: Vocabulary) -> list[str]:
    """Return each column that the analysis names."""
    columns = list(vocabulary.columns)
    for role in ROLES:
        named = getattr(names, role.keyword, None)
        if named is not None:
            columns += named if isinstance(named, tuple) else [str(named)]
    return list(dict.fromkeys(columns))


def _on_a_shared_name(name: str) -> Note:
    return remark(
        "shared_label",
        f"{quoted(name)} is the name of both a column and an arm, so both got its label. To label "
        f"one alone, write the name as {flag_word(f'column:{name}')} or "
        f"{flag_word(f'arm:{name}')}.",
    )


def _on_an_unused_name(name: str, known: list[str]) -> Note:
    return remark(
        "unused_label",
        f"The label for {quoted(name)} was not used, as this analysis has no such column or arm. "
        f"It has {listed(known)}.",
    )
