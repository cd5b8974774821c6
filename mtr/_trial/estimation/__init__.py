"""A difference of two means: its estimate, its variance and its margin."""
