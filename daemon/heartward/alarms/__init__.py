"""Episodes, faults, presses and time in; actions out. No I/O and no clock."""
