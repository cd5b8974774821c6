"""The columns that the checks pick by their names, though no one named them."""

import itertools
import re
from collections.abc import Callable, Sequence

from mtr._trial.reading.blocks import SourceTable
from mtr._trial.reading.values.names import tidy, words_of

_NUMBERED = "(id|identifier|(id)?(no|nr|num|number|code|ref))"
# The likeliest first. A name such as school_id is that of a group, whose rows do repeat.
_SUBJECT_IDS = (
    f"(u|id)?(subj(ect)?|participant|patient|person|respondent){_NUMBERED}?",
    f"(record|response|case|pat|pt|child|student|animal|mouse|rat){_NUMBERED}",
    f"(sub|p|u|user)id|(?=id){_NUMBERED}|pidnum|mrn",
    "studyid",
)
_ID_WORD = re.compile(r"\w*id|identifier|key")
# These may name a subject or a group, or be no id at all. Their values must tell.
_OTHER_IDS = (
    f"(hh|household|fam(ily)?|cluster|village|school){_NUMBERED}",
    f"(customer|client|user|visitor|employee|member|account){_NUMBERED}?|seqn",
)
# These keep to one arm in any trial.
_OF_TREATMENT = {"arm", "treatment", "trt", "dose", "drug", "variant", "kit", "lot", "batch"}
_NO_ID_WORD = re.compile(
    r"\w*(aid|oid|acid|valid|covid|fluid|lipid|rapid|morbid|solid|grid)|[bm]id"
)
# More would slow the reading of a wide table.
_MOST_OF_A_KIND = 5
_CENSORING = re.compile(r"cnsr|(?<!li)cens(or|ur|$)")
_EVENT = re.compile(
    r"status|fu?stat|event|dea(d|th)|died|deceased|alive|relapsed?|fail(ed|ure)"
    r"|progress(ed|ion)|recur(red|rence)"
)
_TIME = re.compile(r"\w*time|dur(ation)?|surv(ival|t)?|follow(up)?|tte|(os|[pder]fs)|aval|los")
_UNIT_OF_TIME = re.compile(r"(day|week|month|year|yr)s")
# What Stata's stset calls the time and the flag of events.
_STATA_TIME, _STATA_EVENT = "_t", "_d"
# What Stata's mi and ice, SPSS, SAS and R's mice call the number of an imputation.
_OF_SOFTWARE = re.compile(r"x?(_mi_m|_mj|_?imputation_|\.imp)")
_IMPUTATION = re.compile(
    rf"mim|mult|(imp|implicate|impute|imputation|imputed(data)?set){_NUMBERED}?"
)
_OCCASIONS = {"visit", "avisit", "event", "time", "timepoint", "week", "month", "day", "year"}
_OCCASIONS |= {"wave", "period", "session", "occasion", "round", "phase", "atpt", "visitnum"}
_OCCASIONS |= {"param", "paramcd", "parameter", "test", "endpoint", "variable"}
_SITES = {"site", "siteid", "centre", "center", "clinic", "hospital", "school", "country"}


def examined_columns(header: Sequence[str]) -> list[int]:
    """Every column that a check may pick by its name, for a source that can be read only once."""
    tests = (
        _is_id,
        is_named_for_censoring,
        is_named_for_events,
        is_named_for_imputations,
        is_named_for_occasions,
        is_analysis_flag,
        is_derivation_type,
    )
    return [position for position, name in enumerate(header) if any(test(name) for test in tests)]


def columns_where(table: SourceTable, is_wanted: Callable[[str], bool]) -> list[int]:
    """The first few columns that can be read, of those whose names pass a test."""
    found = (p for p, name in enumerate(table.header) if is_wanted(name) and table.is_readable(p))
    return list(itertools.islice(found, _MOST_OF_A_KIND))


def id_column(table: SourceTable) -> int | None:
    """The column whose name says that it identifies a subject."""
    names = ["".join(words_of(name)) for name in table.header]
    for pattern in _SUBJECT_IDS:
        for position, name in enumerate(names):
            if re.fullmatch(pattern, name) and table.is_readable(position):
                return position
    return None


def other_id_columns(table: SourceTable) -> list[int]:
    """The columns named like hh_id, which may identify a subject or a group of them."""
    subjects = id_column(table)
    return [position for position in columns_where(table, _is_id) if position != subjects]


def _is_id(name: str) -> bool:
    words = [word for word in words_of(name) if not word.isdigit()]
    if not words or not _OF_TREATMENT.isdisjoint(words):
        return False
    if any(re.fullmatch(pattern, "".join(words)) for pattern in (*_SUBJECT_IDS, *_OTHER_IDS)):
        return True
    ends_so = _ID_WORD.fullmatch(words[-1]) and not _NO_ID_WORD.fullmatch(words[-1])
    return bool(ends_so) or words[0] == "id"


def is_named_for_censoring(name: str) -> bool:
    """Whether a name is like CNSR, censored, os_cens or pfscensor."""
    return any(map(_CENSORING.search, words_of(name)))


def is_named_for_no_event(name: str) -> bool:
    """Whether a name is like CNSR or alive, in which 1 says that no event was seen."""
    return is_named_for_censoring(name) or "alive" in words_of(name)


def is_named_for_events(name: str) -> bool:
    """Whether a name has a word such as status, event or died."""
    return name == _STATA_EVENT or any(map(_EVENT.fullmatch, words_of(name)))


def is_named_for_times(name: str) -> bool:
    """Whether a name has a word such as time, days or survival.

    A unit after a number, as in pain_6_months, only says when something else was measured.
    """
    words = words_of(name)
    units = [word for before, word in itertools.pairwise(["", *words]) if not before.isdigit()]
    return (
        name == _STATA_TIME
        or any(map(_TIME.fullmatch, words))
        or any(map(_UNIT_OF_TIME.fullmatch, units))
    )


def is_named_for_imputations(name: str) -> bool:
    """Whether a name is one that the number of an imputed copy may have."""
    return is_written_by_imputing(name) or bool(_IMPUTATION.fullmatch("".join(words_of(name))))


def is_written_by_imputing(name: str) -> bool:
    """Whether a name is one that a program for multiple imputation writes, and no person would."""
    return bool(_OF_SOFTWARE.fullmatch(tidy(name).casefold()))


def is_named_for_occasions(name: str) -> bool:
    """Whether a name is that of a visit or a test, of which a subject has several."""
    return not _OCCASIONS.isdisjoint(words_of(name))


def is_named_for_sites(name: str) -> bool:
    """Whether a name is that of a site, which may number its own subjects."""
    return not _SITES.isdisjoint(words_of(name))


def is_analysis_flag(name: str) -> bool:
    """Whether a name is like ANL01FL, which in CDISC's ADaM marks the records to analyse."""
    return bool(re.fullmatch(r"anl\d*fl", tidy(name).casefold()))


def is_derivation_type(name: str) -> bool:
    """Whether a name is DTYPE, which in ADaM says how a record was derived."""
    return tidy(name).casefold() == "dtype"
