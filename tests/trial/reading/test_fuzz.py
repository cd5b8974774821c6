import csv
import io
import random

import numpy as np
import pytest

from mtr._trial.reading.formats.delimited import split
from mtr._trial.reading.values.notation import parse

PIECES = [
    *(bytes([byte]) for byte in b',;\t\n\r" .-e019\0\x1b\xff\xa0'),
    *(text.encode() for text in ("NA", "sep=", "\ufeff", "−", "\u202e", "1,234", "9" * 400, "arm")),
    *(b"$", b"%", b"# ", b"Total", b".a", b"-99"),
]


def damaged(rng):
    delimiter = rng.choice(",;\t")
    rows = [("arm", "y", "n"), *((i % 2, round(rng.uniform(-9, 9), 3), i) for i in range(6))]
    text = "".join(delimiter.join(map(str, row)) + "\n" for row in rows)
    return damage(rng, text.encode(rng.choice(["utf-8"] * 4 + ["utf-8-sig", "utf-16"])))


def damage(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(data) + 1)
        piece = rng.choice(PIECES) if rng.random() < 0.9 else rng.randbytes(3)
        data[start : start + rng.choice([0, 0, 1, 5])] = piece
    return bytes(data)


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_file_gives_a_table_or_a_clear_error(read, seed):
    rng, tables, errors = random.Random(seed), [], []
    for _ in range(200):
        try:
            tables.append(read(damaged(rng), arms=[0, 1], counts=rng.choice([None, "n"])))
        except ValueError as error:
            errors.append(error)
    check(tables, errors)


def check(tables, errors):
    assert min(len(tables), len(errors)) > 10
    for trial in tables:
        assert all(len(s.values) and np.isfinite(s.values).all() for s in trial.samples)
        assert "".join(trial.notes).isprintable()
    for error in errors:
        message = str(error)
        # Python's own messages are not sentences.
        assert type(error) is ValueError
        assert message.endswith("."), message
        assert message.isprintable()
        assert len(message) < 600


@pytest.mark.parametrize("seed", range(40))
def test_a_table_written_in_any_style_is_read_back_exactly(values, seed):
    rng, file = random.Random(seed), io.StringIO()
    marks = str.maketrans(",.", rng.choice([",.", ".,", " ,", "'."]))
    pattern = rng.choice(["{:,.2f}", "{:.4f}", "{:.3e}"])
    cells = [pattern.format(rng.gauss(0, 10 ** rng.randint(0, 7))) for _ in range(30)]
    writer = csv.writer(
        file,
        delimiter=rng.choice(",;\t|"),
        lineterminator="\r\n",
        quoting=rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
    )
    writer.writerow(["y", "note", "arm"])
    for i, cell in enumerate(cells):
        writer.writerow([cell.translate(marks), "".join(rng.choices('a,;"\n é', k=4)), i % 2])
    numbers = [float(cell.replace(",", "")) for cell in cells]
    data = file.getvalue().encode(rng.choice(["utf-8", "utf-16", "cp1252"]))
    assert values(data) == [numbers[0::2], numbers[1::2]]


def long_table(rng):
    """Rows of visits in any order, and each subject's arm, last outcome and first outcome."""
    rows, truth = [], {}
    for subject in range(12):
        arm, first, last = subject % 2, rng.randint(0, 40) / 2, rng.randint(0, 40) / 2
        is_seen = subject < 2 or rng.random() < 0.8
        truth[subject] = (arm, last if is_seen else np.nan, first)
        rows.append([subject, "first", rng.choice([["no", "No"], ["yes", "YES"]][arm]), first, ""])
        if is_seen or rng.random() < 0.5:
            rows.append([subject, "last", "", last if is_seen else rng.choice([-99, ".b"]), ""])
    rng.shuffle(rows)
    return rows, truth


def exported(rng, rows):
    delimiter, sign = rng.choice(",;\t"), rng.choice(["{}", "${}", "{}%"])
    lines = [[*r[:3], r[3] if r[3] == ".b" else sign.format(r[3]), r[4]] for r in rows]
    if rng.random() < 0.5:
        lines = [line[:-1] for line in lines]
    for extra in (["Mean", "last", "yes", 7.25, ""], ["# checked"], ["Source: the clinic"]):
        if rng.random() < 0.5:
            lines.insert(rng.randint(3, len(lines)), extra)
    if rng.random() < 0.5:
        lines.insert(0, ["Who", "When", "Which group", "How much", "Remarks"])
    lines.insert(0, ["id", "visit", "arm", "y", "note"])
    return "".join(delimiter.join(map(str, line)) + "\n" for line in lines)


CHOICE = {"subject": "id", "where": {"visit": "last"}, "missing": -99}
CHOICE |= {"baseline": {"visit": "first"}, "clusters": "id"}


@pytest.mark.parametrize("seed", range(40))
def test_an_export_with_any_of_its_quirks_gives_each_subject_once(sample, seed):
    rng = random.Random(seed)
    rows, truth = long_table(rng)
    found, _ = sample(exported(rng, rows), **CHOICE)
    table = np.column_stack([found.arm, found.outcome, found.covariates])
    np.testing.assert_array_equal(table[np.argsort(found.cluster)], list(truth.values()))


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_export_gives_a_table_or_a_clear_error(monkeypatch, read, seed):
    rng, tables, errors = random.Random(seed), [], []
    monkeypatch.setattr("mtr._trial.reading.formats.delimited._FEWEST_PACKED", seed % 2 * 999 + 1)
    others = [{}, {"where": {"visit": "first"}, "covariates": "id"}, {"strata": "visit"}]
    for _ in range(100):
        data = damage(rng, exported(rng, long_table(rng)[0]).encode())
        try:
            tables.append(read(data, arms=["no", "yes"], **rng.choice([CHOICE, *others])))
        except ValueError as error:
            errors.append(error)
    check(tables, errors)


@pytest.mark.parametrize("seed", range(10))
def test_cells_cut_as_arrays_are_those_of_a_csv_reader(seed):
    rng = random.Random(seed)
    pieces = [*"0123456789" * 3, *".,-+e −é", "NA", "1" * 9]
    rows = [["".join(rng.choices(pieces, k=rng.randrange(6))) for _ in "ab"] for _ in range(500)]
    rows += [[f"{rng.uniform(-1e6, 1e6):,.{rng.randrange(11)}f}", ""] for _ in range(500)]
    text = "".join(f'{a};"{b}"\n' for a, b in rows)
    for packed, cells in zip(
        split(text, 1000, ";", 2, [0, 1]), zip(*rows, strict=True), strict=True
    ):
        found, inverse = packed.distinct()
        assert list(packed) == [found[i] for i in inverse] == list(cells)
        np.testing.assert_array_equal(parse(packed), parse(list(cells)))
    for odd in ('a"b";c\n', '"a;b"\n', '"a""b";c\n', "a\n", "a;b;c\n"):
        assert split(text + odd, 1001, ";", 2, [0]) is None
