"""Dates and times in Stata, SPSS and SAS, which store a number and a format to show it in.

pyreadstat can convert them, but drops the days of a time, which would pool the visits at 0:00 and
24:00, and it refuses a whole file for one date out of range.
"""

import datetime
import re
from collections.abc import Sequence

import attrs

from mtr._trial.reading.blocks import out_of_range

_DAY = datetime.timedelta(days=1)
_SECOND = datetime.timedelta(seconds=1)
_WIDTH = r"\d*\.?\d*"


@attrs.frozen(kw_only=True)
class Calendar:
    """How a package counts from its `origin`, and patterns for its formats of each kind.

    A date counts in `date_unit`, and the other kinds in `time_unit`. A moment has a date and a
    time, a clock is a moment shown without its date, and a duration may pass 24 hours.
    """

    origin: datetime.datetime
    date_unit: datetime.timedelta
    time_unit: datetime.timedelta
    dates: str
    moments: str
    clocks: str | None = None
    durations: str | None = None

    def convert(self, numbers: Sequence[float | None], shown_as: str) -> list[object] | None:
        """A column's cells, or None if its format is not one of a date or a time."""
        kinds = (self.dates, self.moments, self.clocks, self.durations)
        is_date, is_moment, is_clock, is_duration = (
            pattern is not None and bool(re.fullmatch(pattern, shown_as)) for pattern in kinds
        )
        if not (is_date or is_moment or is_clock or is_duration):
            return None
        unit = self.date_unit if is_date else self.time_unit
        moments: dict[float, datetime.datetime] = {}
        cells: dict[float | None, object] = {}
        for number in set(numbers):
            if number is not None and number == number:
                try:
                    moments[number] = self.origin + number * unit
                except OverflowError:
                    cells[number] = out_of_range(number)
        # Without their dates, equal times of different days would be pooled.
        is_one_day = len({moment.date() for moment in moments.values()}) == 1
        for number, moment in moments.items():
            if is_date:
                cells[number] = moment.date()
            elif is_duration:
                cells[number] = _hours(moment - self.origin)
            elif is_clock and is_one_day:
                cells[number] = moment.time().isoformat()
            else:
                cells[number] = moment
        return [cells.get(number) for number in numbers]


def _hours(duration: datetime.timedelta) -> str:
    """A duration as 08:30:00, 24:00:00 or -00:15:00."""
    sign = "-" if duration.days < 0 else ""
    hours, rest = divmod(abs(duration), datetime.timedelta(hours=1))
    minutes_and_seconds = str(rest).removeprefix("0:")
    return f"{sign}{hours:02}:{minutes_and_seconds}"


STATA = Calendar(
    origin=datetime.datetime(1960, 1, 1),
    date_unit=_DAY,
    time_unit=_SECOND / 1000,
    dates="%d|%td(D_m_Y|CCYY-NN-DD)?",
    moments="%t[cC]",
    clocks="%tcHH:MM(:SS)?",
)
SPSS = Calendar(
    origin=datetime.datetime(1582, 10, 14),
    date_unit=_SECOND,
    time_unit=_SECOND,
    dates=f"[AEJS]?DATE{_WIDTH}",
    moments=f"(DATETIME|YMDHMS){_WIDTH}",
    durations=f"D?TIME{_WIDTH}",
)
SAS = Calendar(
    origin=datetime.datetime(1960, 1, 1),
    date_unit=_DAY,
    time_unit=_SECOND,
    dates=f"(DATE|WEEKDAT[EX]|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|(B|E|IS)8601DA){_WIDTH}",
    moments=f"(DATETIME|DATEAMPM|MDYAMPM|DTDATE|(B|E|IS)8601D[NT]){_WIDTH}",
    clocks=f"TOD{_WIDTH}",
    durations=f"(TIME|TIMEAMPM|HHMM|(B|E|IS)8601TM){_WIDTH}",
)
