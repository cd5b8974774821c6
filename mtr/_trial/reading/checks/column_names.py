"""What the name of a column suggests. The checks pick columns by it, and the cells then decide."""

import itertools
import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

from mtr._trial.reading.blocks import SourceTable
from mtr._trial.reading.values.names import tidy, words_of

NameTest: TypeAlias = Callable[[str], bool]


def _is(pattern: str) -> NameTest:
    """A test of the whole name, without its case and its separators."""
    return lambda name: bool(re.fullmatch(pattern, "".join(words_of(name))))


def _has_word(pattern: str) -> NameTest:
    """A test of each word of the name, in lower case."""
    return lambda name: any(re.fullmatch(pattern, word) for word in words_of(name))


def _has_part(pattern: str) -> NameTest:
    """A test of any part of the name as it is written, in lower case."""
    return lambda name: bool(re.search(pattern, tidy(name).casefold()))


_NUMBERED = "(id|identifier|(id)?(no|nr|num|number|code|ref))"
# The likeliest first. A name such as school_id is that of a group, whose rows do repeat.
_SUBJECT_IDS = (
    f"(u|id)?(subj(ect)?|participant|patient|person|respondent){_NUMBERED}?",
    f"(record|response|case|pat|pt|child|student|animal|mouse|rat){_NUMBERED}",
    f"(sub|p|u|user)id|(?=id){_NUMBERED}|pidnum|mrn",
    "studyid",
)
# These may name a subject or a group, or be no id at all. Their values must tell.
_OTHER_IDS = (
    f"(hh|household|fam(ily)?|cluster|village|school){_NUMBERED}",
    f"(customer|client|user|visitor|employee|member|account){_NUMBERED}?|seqn",
)
_NO_ID_WORD = r"\w*(aid|oid|acid|valid|covid|fluid|lipid|rapid|morbid|solid|grid)|[bm]id"
# These keep to one arm in any trial.
_is_of_treatment = _has_word("arm|treatment|trt|dose|drug|variant|kit|lot|batch")
# More would slow the reading of a wide table.
_MOST_OF_A_KIND = 5

_CENSORING = r"\w*(cnsr\w*|(?<!li)cens((or|ur)\w*)?)"
is_named_for_censoring = _has_word(_CENSORING)
# In these, 1 says that no event was seen.
is_named_for_no_event = _has_word(f"{_CENSORING}|alive")
_is_event_word = _has_word(
    "status|fu?stat|event|dea(d|th)|died|deceased|alive|relapsed?|fail(ed|ure)"
    "|progress(ed|ion)|recur(red|rence)"
)
_is_time_word = _has_word(r"\w*time|dur(ation)?|surv(ival|t)?|follow(up)?|tte|os|[pder]fs|aval|los")
# What Stata's mi and ice, SPSS, SAS and R's mice call the number of an imputation.
is_written_by_imputing = _has_part(r"^x?(_mi_m|_mj|_?imputation_|\.imp)$")
is_named_for_imputations = _is(
    f"x?(mim|mj)|mult|x?(imp|implicate|impute|imputation|imputed(data)?set){_NUMBERED}?"
)
# A visit or a test, of which a subject has several.
is_named_for_occasions = _has_word(
    "a?visit|visitnum|event|time(point)?|week|month|day|year|wave|period|session|occasion|round"
    "|phase|atpt|param(cd|eter)?|test|endpoint|variable"
)
# A site may number its own subjects.
is_named_for_sites = _has_word("site(id)?|cent(re|er)|clinic|hospital|school|country")
# In CDISC's ADaM, ANL01FL marks the records to analyse, and DTYPE says how one was derived.
is_analysis_flag = _has_part(r"^anl\d*fl$")
is_derivation_type = _has_part("^dtype$")

# A name of entry says nothing else: entry_age and signup_date are such, and rescue_start is not.
_WHEN = "(t|time|(day|week|month|year)s?|dy|date|dt|ts|timestamp|age|at|on|of"
_WHEN += "|study|user|risk|fu|followup|obs|interval|spell|late|delay(ed)?){0,2}"
_STARTS = "start(ed)?|begin|enter(ed)?|(to)?entry|enroll?(ed|ment)?|(left)?trunc(ation)?"
_START = f"{_WHEN}({_STARTS}){_WHEN}|t(ime)?(0|in|from)|left|from"
_JOINS = r"first(seen|visit|exposure)|sign(ed)?up|rand|cohort|wave|period|phase|date|day|week|month"
_JOINS += r"|year|timestamp|(regist|randomi|assign|allocat|recruit|join|creat|bucket)\w+"
is_named_for_start = _is(_START)
is_named_for_entry = _is(f"{_START}|{_WHEN}({_JOINS}){_WHEN}")
is_named_for_an_end = _has_part(
    "last|(?<!cal)end|stop|exit|final|dea[dt]|died|dth|discharg|censor|relaps|progress|recover"
    "|resol|churn|cancel|clos|withdr|drop"
)
# The date on which an outcome was recorded follows that of entry, unless the outcome is a time.
is_named_for_a_record = _has_part("event|follow|visit|respon|conver|purchas|order|updat|compl")
_is_date_word = _has_word(r"\w*date|dtc?|ts|timestamp")
is_named_for_rates = _has_word("rate|ctr|cvr|pct|percent|prop(ortion)?|mean|avg|average")
is_named_for_amounts = _has_part("revenue|sales|spen[dt]|amount|purchase|cost|paid|earn|income")


def is_named_for_events(name: str) -> bool:
    """Whether a name has a word such as status or died, or is the _d of Stata's stset."""
    return name == "_d" or _is_event_word(name)


def is_named_for_times(name: str) -> bool:
    """Whether a name has a word such as time or days, or is the _t of Stata's stset.

    A unit after a number, as in pain_6_months, only says when something else was measured.
    """
    has_unit = re.search(r"(^|\D )(day|week|month|year|yr)s\b", " ".join(words_of(name)))
    return name == "_t" or _is_time_word(name) or bool(has_unit)


def may_be_dated(name: str) -> bool:
    """Whether a name alone points to a time of entry."""
    return is_named_for_entry(name) or (_is_date_word(name) and not is_named_for_an_end(name))


def examined_columns(header: Sequence[str]) -> list[int]:
    """Every column that a check may pick by its name, for a source that can be read only once."""
    tests = [is_named_for_occasions, is_analysis_flag, is_derivation_type, may_be_dated, is_an_id]
    tests += [is_named_for_censoring, is_named_for_events, is_named_for_imputations]
    return [position for position, name in enumerate(header) if any(test(name) for test in tests)]


def columns_where(table: SourceTable, is_wanted: NameTest) -> list[int]:
    """The first few columns that can be read, of those whose names pass a test."""
    found = (p for p, name in enumerate(table.header) if is_wanted(name) and table.is_readable(p))
    return list(itertools.islice(found, _MOST_OF_A_KIND))


def id_column(table: SourceTable) -> int | None:
    """The column whose name says that it identifies a subject."""
    names = list(enumerate("".join(words_of(name)) for name in table.header))
    found = (p for pattern in _SUBJECT_IDS for p, name in names if re.fullmatch(pattern, name))
    return next(filter(table.is_readable, found), None)


def is_an_id(name: str) -> bool:
    """Whether a name is like hh_id, which may identify a subject or a group of them."""
    words = [word for word in words_of(name) if not word.isdigit()]
    if not words or _is_of_treatment(name):
        return False
    if re.fullmatch("|".join((*_SUBJECT_IDS, *_OTHER_IDS)), "".join(words)) or words[0] == "id":
        return True
    return bool(re.fullmatch(rf"(?!({_NO_ID_WORD})$)(\w*id|identifier|key)", words[-1]))
