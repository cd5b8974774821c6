"""Which outcome under treatment is a gain over which under control, with a file for each kind."""
