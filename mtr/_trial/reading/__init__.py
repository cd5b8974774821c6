"""A source in, one sample out: `formats` gives cells, and the rest makes rows of values.

`rows` are always positions, from 0, and `row_numbers` what the source calls them. A mask over the
rows is named for what it marks, such as `data`, `used` or `kept`, or else is `among`.
"""
