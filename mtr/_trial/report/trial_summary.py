"""What a `Trial` prints: its arms, its design and its notes."""

from collections.abc import Sequence

from mtr._trial.design.account import Account, Outline
from mtr._trial.report.contents import exhibits, table_of_arms
from mtr._trial.report.formats.page import Block, Bullets, Heading, Page


def trial_summary(outline: Outline, account: Account, notes: Sequence[str]) -> Page:
    """Return the summary of a trial of which nothing has been asked yet."""
    title = f"Trial of {outline.call(outline.names.outcome)}, from control to full treatment"
    blocks: list[Block] = [table_of_arms(title, outline.descriptions), " ".join(account.design)]
    blocks += [*account.definitions, *exhibits(account)]
    if notes:
        blocks += [Heading("Notes"), Bullets(notes)]
    return Page(title, blocks)
