"""What both wings stand on: checks of input, ties, threads, the compiler, extras and notes."""
