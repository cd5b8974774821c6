"""The sample, its weights, its population, and the tests of order and balance."""
