"""A table in, one sample for each arm out.

`files` and `frames` cut their input into blocks of cells. `numbers` and `arms` read those cells
by the same rules whatever their source, and `trial` deals the rows to the arms.
"""

from mtr._trial.tables.trial import Sample, Trial, read_trial

__all__ = ["Sample", "Trial", "read_trial"]
