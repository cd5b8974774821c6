"""A source in, one sample out: `formats` gives cells, and the rest makes rows of values."""
