"""The sizes beyond which input is refused. docs/input.md states each one."""

FILE_BYTES = 4 * 2**30
LINE_CHARACTERS = 2**22
HEADER_LINES = 100
WORKBOOK_BYTES = 2**30
WORKBOOK_EXPANSION = 200
WORKBOOK_ROWS = 2**20
LABELS = 10_000
LABEL_CHARACTERS = 1_000
ARMS = 100
# Every whole number up to here is a float.
WHOLE_NUMBER = 2**53
