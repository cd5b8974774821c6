"""Codes among the outcomes: numbers such as -999, and those whose labels put them off the scale."""

import re

import numpy as np

from mtr._support.arrays import Floats, Ints
from mtr._support.notes import Note, alarm, doubt, remark
from mtr._support.phrases import counted, flag_word, joined, number, quoted
from mtr._trial.reading.columns import Columns
from mtr._trial.reading.values import notation
from mtr._trial.reading.values.labels import key_of
from mtr._trial.sample.sample import Sample

# 99, 98, 97, 88, 77 and 66 at any length, with either sign; and 9, -9, -8 and -7.
_CODE = re.compile(r"-?(9+[789]|9{2,}\.9+|88+|77+|66+)|-[789]|9")
# Beside one of those, 995 or -93 is another reason for a missing value.
_KIN = re.compile(rf"{_CODE.pattern}|-?99+\d|-9\d")
# Fewer outcomes than this do not show what is far from them.
_FEWEST = 6
_MOST_SHOWN = 12
# These are matched with a label's letters alone, in lower case.
_NO_ANSWER = re.compile(
    r"(dont|donot|doesnt|doesnot|didnt|didnot)(know|apply|answer|remember|recall).*|dk(na|ref)?"
    r"|refus(ed|al)(toanswer)?|declinedtoanswer|prefer(red)?notto.*"
    r"|(cant|cannot|unableto)(say|choose|remember|recall|assess)|losttofollowup"
    r"|(system|user)?missing(data|value)?|na|nap|iap|inapplicable|unknown|skipped|no(answer|data)"
    r"|not(applicable|asked|answered|stated|known|recorded|reported|available)"
    r"|not(done|assessed|evaluable|tested|measured)"
    r"|weissnicht|keineangabe|nesaitpas|nosabe.*|nãosabe.*|weetniet"
)
# These may also be the low end of a scale of confidence.
_UNSURE = re.compile(r"unsure|notsure|noopinion|undecided")
_YES = {"yes", "y", "true", "ja", "oui", "sí", "si", "sim", "да"}
_NO = {"no", "n", "false", "nein", "nee", "nej", "non", "não", "nao", "нет"}


def is_like_a_code(value: float) -> bool:
    """Whether a number is one that people choose for a missing value, on a short scale too."""
    return value < 0 or value in (7, 8) or _KIN.fullmatch(number(value)) is not None


def note_outcome_codes(sample: Sample) -> list[Note]:
    """Raise an alarm for likely codes among the outcomes."""
    if sample.names.levels or not (codes := _likely_codes(sample.outcome, sample.count)):
        return []
    flag = " ".join(map(number, codes))
    text = (
        f"Column {quoted(sample.names.outcome)} {_evidence(sample.outcome, codes)}. Those rows "
        f"were analysed as outcomes. If they are missing, pass --missing {flag}."
    )
    return [alarm("missing_code", text)]


def note_covariate_codes(sample: Sample) -> list[Note]:
    """Notice likely codes in the covariates, which cost width but do not bias a trial."""
    notes = []
    for index, name in enumerate(sample.names.covariates):
        assert sample.covariates is not None
        column = sample.covariates[:, index]
        if sample.labelled[index] or not (codes := _likely_codes(column, sample.count)):
            continue
        remedy = f"pass --missing {' '.join(map(number, codes))}"
        real = set(codes).difference(_likely_codes(sample.outcome, sample.count))
        if np.isin(sample.outcome, list(real)).any():
            remedy = "leave those cells blank, since --missing would also drop equal outcomes"
        text = (
            f"Covariate {quoted(name)} {_evidence(column, codes)}. They were used as numbers, "
            f"which spoils what it can predict. If they are missing, {remedy}."
        )
        notes.append(doubt("covariate_code", text))
    return notes


def _evidence(column: Floats, codes: list[float]) -> str:
    rest = column[~np.isin(column, codes)]
    return (
        f"has {joined(list(map(number, codes)))} in {counted(len(column) - len(rest), 'row')}, "
        f"apart from its other values, which run from {number(np.nanmin(rest))} to "
        f"{number(np.nanmax(rest))}"
    )


def _likely_codes(column: Floats, counts: Ints | None) -> list[float]:
    """The values such as -999 that lie apart from the rest, at either end."""
    ends = (np.nanmin(column), np.nanmax(column))
    # -1 is a code only where it is the one value below 1.
    is_minus_one = ends[0] == -1 and not ((column > -1) & (column < 1)).any()
    at_low, at_high = (_CODE.fullmatch(number(end)) is not None for end in ends)
    if not (at_low or at_high or is_minus_one):
        return []
    seen = ~np.isnan(column)
    values, inverse = np.unique(column[seen], return_inverse=True)
    sizes = np.bincount(inverse, None if counts is None else counts[seen]).astype(float)
    low, high = int(is_minus_one), len(values)
    while at_low and low < high and _KIN.fullmatch(number(values[low])):
        low += 1
    while at_high and low < high and _KIN.fullmatch(number(values[high - 1])):
        high -= 1
    if high - low < 2 or sizes[low:high].sum() < _FEWEST:
        return []
    below = _apart(-values[:high][::-1], sizes[:high][::-1], low)
    above = _apart(values[low:], sizes[low:], len(values) - high)
    return [*values[:below].tolist(), *values[len(values) - above :].tolist()]


def _apart(values: Floats, sizes: Floats, candidates: int) -> int:
    """How many of the last few rising values lie beyond a gap that a long tail does not explain."""
    for first in range(len(values) - candidates, len(values)):
        rest, code, repeats = values[:first], values[first], sizes[first:].max()
        # A stray value hits one of the rarer codes more often than a coder uses it only once.
        if sizes[first:].sum() < 2 and abs(code) < 100 and abs(code) not in (9, 88, 99):
            break
        is_only_one_of_its_sign = rest[0] < 0 and rest[-1] <= 0 < code
        gap, span = code - rest[-1], rest[-1] - rest[0]
        if is_only_one_of_its_sign or gap >= span * _gap_needed(rest, sizes[:first], code, repeats):
            return len(values) - first
    return 0


def _gap_needed(rest: Floats, sizes: Floats, code: float, repeats: float) -> float:
    """The gap that sets a code apart, in ranges of the other values.

    The far values of a long tail come singly, and seldom hit a code of three digits.
    """
    low, middle, high = rest[np.searchsorted(np.cumsum(sizes) / sizes.sum(), [0.1, 0.5, 0.9])]
    top = rest[-1]
    has_tail = top - middle > 3 * (middle - rest[0]) and top - high > (high - low) / 2
    if abs(code) < 10:
        return np.inf if repeats < 2 or has_tail else 1.0
    if repeats > 2:
        return 0.5
    return 2 / repeats * (4 if has_tail and abs(code) < 900 else 1)


def note_value_labels(columns: Columns, sample: Sample) -> list[Note]:
    """Show the outcome's codes with their labels, and raise an alarm where they are no scale."""
    name = "the outcome" if columns.request.arm is None else quoted(sample.names.outcome)
    meanings = {
        code: label
        for column in columns.request.outcomes
        for code, label in columns.meanings(column).items()
        if code not in columns.missing_codes
    }
    levels = sample.names.levels
    if columns.request.levels is not None:
        by_label = set(map(key_of, levels)) <= set(map(key_of, meanings.values()))
        return [] if by_label else _show(name, meanings)
    # pandas makes ordered categories of a file's value labels. Their codes are then their scores.
    if not (meanings := {float(score): label for score, label in enumerate(levels)} or meanings):
        return []
    values = np.unique(sample.outcome[sample.seen])
    no_answers = _no_answers(meanings, values)
    answers = {code: label for code, label in meanings.items() if code not in no_answers}
    found = {code: meanings[code] for code in no_answers if code in values}
    notes = [*_note_no_answers(name, found, sample), *_note_reversed(name, answers)]
    shown = dict(sorted((answers | found).items()))
    return notes if levels else [*notes, *_note_other_numbers(name, answers), *_show(name, shown)]


def _show(name: str, meanings: dict[float, str]) -> list[Note]:
    return [remark("value_labels", f"In {name}, {_in_words(meanings)}.")] if meanings else []


def _note_no_answers(name: str, found: dict[float, str], sample: Sample) -> list[Note]:
    if not found:
        return []
    marks = map(flag_word, found.values()) if sample.names.levels else map(number, found)
    how_many = counted(int(np.isin(sample.outcome, list(found)).sum()), "row")
    text = (
        f"In {name}, {_in_words(found)}, in {how_many}. That looks like no answer, but it was "
        f"analysed as the {'number' if len(found) == 1 else 'numbers'} shown. If it is "
        f"missing, pass --missing {' '.join(marks)}. If it belongs on the scale, list the labels "
        "in order with --levels."
    )
    return [alarm("missing_code", text)]


def _in_words(meanings: dict[float, str]) -> str:
    parts = [f"{number(code)} is {quoted(label)}" for code, label in meanings.items()]
    return joined(parts[:_MOST_SHOWN], len(parts) - _MOST_SHOWN)


def _letters(label: str) -> str:
    return re.sub(r"[\W\d_]", "", label.casefold())


def _says_no_answer(label: str) -> bool:
    """Whether a label gives a reason for no answer, or several, as "Not sure / refused" does."""
    if _NO_ANSWER.fullmatch(_letters(label)):
        return True
    parts = [_letters(part) for part in re.split(r"[/,;]|\bor\b", label.casefold())]
    reasons = [part for part in parts if part and not _UNSURE.fullmatch(part)]
    return bool(reasons) and all(map(_NO_ANSWER.fullmatch, reasons))


def _no_answers(meanings: dict[float, str], values: Floats) -> list[float]:
    """The labelled codes that lie off the scale, by their words or else by a gap."""
    by_words = [code for code, label in meanings.items() if _says_no_answer(label)]
    scale = np.setdiff1d(np.union1d(list(meanings), values), by_words).tolist()
    while scale and _UNSURE.fullmatch(_letters(meanings.get(scale[-1], ""))):
        by_words.append(scale.pop())
    # In any language, a scale of 1 to 5 whose ends are labelled does not go on at 8.
    steps = [code for code in scale if code >= 0]
    size = next((i for i, code in enumerate(steps) if code != steps[0] + i), len(steps))
    run, beyond = steps[:size], steps[size:]
    if run and run[0] > 0 and -1 in scale and -2 not in scale:
        beyond.append(-1)
    beyond += [code for code in scale if code < -5]
    is_labelled = size > 1 and all(code in meanings for code in (run[0], run[-1], *beyond))
    are_amounts = any(re.search(r"\d", meanings.get(code, "")) for code in beyond)
    if is_labelled and not are_amounts and all(map(is_like_a_code, beyond)):
        by_words += beyond
        scale = [code for code in scale if code not in beyond]
    # "Refused" beside "Accepted" is an answer, and so is "Don't know" in the middle of a scale.
    return sorted(code for code in by_words if len(scale) > 1 and not scale[0] < code < scale[-1])


def _note_reversed(name: str, answers: dict[float, str]) -> list[Note]:
    # "No, never" is a no, and "No change" is not.
    starts = {code: _letters(label.split(",")[0]) for code, label in answers.items()}
    yes = [code for code, start in starts.items() if start in _YES]
    no = [code for code, start in starts.items() if start in _NO]
    if not yes or not no or yes[-1] > no[0]:
        return []
    pair = {code: answers[code] for code in (yes[0], no[-1])}
    # Whatever lies between the two keeps its order. Other labels may belong anywhere.
    between = [label for code, label in answers.items() if yes[0] <= code <= no[-1]]
    lower, higher = map(quoted, pair.values())
    text = (
        f"In {name}, {_in_words(pair)}, so a higher outcome is a change from {lower} to {higher}. "
        f"To count {lower} as the higher, "
        f"pass --levels {' '.join(map(flag_word, reversed(between)))}. To confirm "
        "the present order, list the levels the other way round."
    )
    return [alarm("yes_below_no", text)]


def _note_other_numbers(name: str, answers: dict[float, str]) -> list[Note]:
    """Notice labels that are all numbers, whose differences are not those of their codes."""
    amounts = np.array([notation.parse_one(label)[0] for label in answers.values()])
    if len(amounts) < 2 or np.isnan(amounts).any():
        return []
    if np.allclose(np.diff(amounts), np.diff(list(answers))):
        return []
    text = (
        f"The labels of {name} are numbers, but the codes behind them were analysed, so k and the "
        "direction of a gain are those of the codes. To use the labels' order, list them with "
        "--levels. To use their sizes, make a column of them."
    )
    return [doubt("numbers_as_labels", text)]
