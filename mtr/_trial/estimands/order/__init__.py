"""The test of the arms' order, which can refute a limit on harm."""
