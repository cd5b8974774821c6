"""A page's tables as LaTeX that needs no package."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence

import attrs

from mtr._trial.report.formats.page import AlarmBox, Page, Table
from mtr._trial.report.formats.plain import as_text

# A float cannot break across pages, and LaTeX holds only so many that it has not yet placed.
_MOST_ROWS = 30
_MOST_FLOATS = 15
# A longer label is set as a paragraph, in which a longer word may break.
_LONGEST_LINE, _LONGEST_WORD = 20, 14

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_MATH = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True))
_MATH |= {"µ": "mu", "≤": "leq", "≥": "geq", "±": "pm", "×": "times", "\\": "backslash"}
_SYMBOLS = {
    **{sign: f"\\{sign}" for sign in "&%#_{}"},
    # Braces keep these from being read as an option of the line break above, or as a ligature.
    **{sign: f"{{{sign}}}" for sign in "[]*`"},
    **{sign: f"${sign}$" for sign in "<>|"},
    **{sign: f"$\\{name}$" for sign, name in _MATH.items()},
    **{letter: letter for letter in "ßæÆœŒøØłŁı–—‘’“”"},
    "$": r"$\$$",
    "~": r"\~{}",
    "^": r"\^{}",
    '"': r"\texttt{\char34}",
    "−": "$-$",
    "°": r"$^\circ$",
    "²": "$^2$",
    "³": "$^3$",
}
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvc", strict=True))


def as_latex(page: Page) -> str:
    """Return floats to input in a document, below the rest of the page as a comment.

    Alarms are typeset too. A float may drift away from them, so each caption points to them.
    """
    prose = attrs.evolve(page, blocks=[b for b in page.blocks if not isinstance(b, Table)])
    parts = ["\n".join(f"% {line}".rstrip() for line in as_text(prose).splitlines())]
    alarms = [block.text for block in page.blocks if isinstance(block, AlarmBox)]
    parts += [rf"\noindent\textbf{{ALARM:}} {_escape(text)}" for text in alarms]
    warning = "Read the alarm in the text before using these figures. " if alarms else ""
    floats = [
        _float(attrs.evolve(table, caption=warning + table.caption), start)
        for table in page.blocks
        if isinstance(table, Table)
        for start in range(0, len(table.rows), _MOST_ROWS)
    ]
    for count, text in enumerate(floats):
        parts += [r"\clearpage", text] if count and count % _MOST_FLOATS == 0 else [text]
    return "\n\n".join(parts) + "\n"


def _float(table: Table, start: int) -> str:
    rows, figures = table.rows[start : start + _MOST_ROWS], len(table.header) - 1
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\small",
        rf"\caption{{{_escape(table.caption)}{' Continued.' * (start > 0)}}}",
        r"\smallskip",
        rf"\begin{{tabular}}{{l{'r' * figures}}}",
        r"\hline",
        _row(table.header),
        r"\hline",
        *map(_row, rows),
        r"\hline",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines)


def _row(cells: Sequence[str]) -> str:
    label, *figures = cells
    text = _escape(label)
    if len(label) > _LONGEST_LINE:
        words = (textwrap.wrap(word, _LONGEST_WORD) for word in label.split())
        text = " ".join(r"\allowbreak{}".join(map(_escape, parts)) for parts in words)
        width = 0.22 if len(figures) > 2 else 0.36
        text = rf"\parbox[t]{{{width}\linewidth}}{{\raggedright {text}\strut}}"
    return " & ".join([text, *map(_figures, figures)]) + r" \\"


def _figures(cell: str) -> str:
    cell = re.sub(r"(?<![^ (])-(?=\d)", "−", cell)
    if "\n" not in cell:
        return _escape(cell)
    lines = r" \\ ".join(map(_escape, cell.split("\n")))
    return rf"\begin{{tabular}}[t]{{@{{}}r@{{}}}}{lines}\end{{tabular}}"


def _escape(text: str) -> str:
    text = "".join(map(_character, unicodedata.normalize("NFC", text)))
    # An opening quote has a key of its own, and two hyphens would join into a dash.
    return re.sub(r"(?<![^ (])'", "`", re.sub("-(?=-)", "-{}", text))


def _character(character: str) -> str:
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and (accent := _ACCENTS.get("".join(marks))):
        return f"\\{accent}{{{letter}}}"
    # pdfLaTeX stops at a letter that it has no font for, so only Unicode engines are given it.
    return rf"\ifdefined\Umathchar {character}\else(U+{ord(character):04X})\fi{{}}"
