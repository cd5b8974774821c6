"""The expected cost of a strategy on distributions, between a lower and an upper bound."""
