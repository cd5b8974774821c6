"""What a `Trial` prints: its arms, its design and its notes."""

from collections.abc import Sequence

from mtr._support.notes import Note, NoteLevel
from mtr._trial.report.contents import exhibits, table_of_arms
from mtr._trial.report.formats.page import AlarmBox, Block, Bullets, Heading, Page
from mtr._trial.sample.account import Account, Outline


def trial_summary(outline: Outline, account: Account, notes: Sequence[Note]) -> Page:
    """Return the summary of a trial of which nothing has been asked yet."""
    title = f"Study of {outline.call(outline.names.outcome)}, from control to full treatment"
    blocks: list[Block] = [AlarmBox(note.text) for note in notes if note.level is NoteLevel.ALARM]
    blocks += [table_of_arms(title, outline.descriptions, outline.arm_labels, account)]
    blocks += [" ".join(account.design), *account.definitions, *exhibits(account)]
    if others := [note.text for note in notes if note.level is not NoteLevel.ALARM]:
        blocks += [Heading("Notes"), Bullets(others)]
    return Page(title, blocks)
