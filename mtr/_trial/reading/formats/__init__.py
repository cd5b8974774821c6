"""Each kind of source, cut into blocks of cells."""
