"""The warning that carries an alarm."""

import warnings
from collections.abc import Iterable

from mtr._support.naming import public
from mtr._support.notes import Note, NoteLevel
from mtr._support.threads import sole_use_of_warnings


@public
class TrialWarning(UserWarning):
    """The data disagree with the study as it was described, so the figures are probably wrong.

    The message names the evidence, each likely cause, and the option that settles it. To stop at
    an alarm, call ``warnings.simplefilter("error", mtr.TrialWarning)``.
    """


def warn_of_alarms(notes: Iterable[Note]) -> None:
    """Issue each alarm, at the line that called this function's caller."""
    for note in notes:
        if note.level is NoteLevel.ALARM:
            with sole_use_of_warnings():
                warnings.warn(note.text, TrialWarning, stacklevel=3)
