import csv
import io
import random

import numpy as np
import pytest

PIECES = [
    *(bytes([byte]) for byte in b',;\t\n\r" .-e019\0\x1b\xff\xa0'),
    *(text.encode() for text in ("NA", "sep=", "\ufeff", "−", "\u202e", "1,234", "9" * 400, "arm")),
]


def damaged(rng):
    delimiter = rng.choice(",;\t")
    rows = [("arm", "y", "n"), *((i % 2, round(rng.uniform(-9, 9), 3), i) for i in range(6))]
    text = "".join(delimiter.join(map(str, row)) + "\n" for row in rows)
    data = bytearray(text.encode(rng.choice(["utf-8"] * 4 + ["utf-8-sig", "utf-16"])))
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
