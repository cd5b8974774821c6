"""Arrays in, arrays out: the multiset sweep, the array sweeps and their duals."""
