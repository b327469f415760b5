"""Has the dependence changed? `breaks` looks back over all dates, and `alarms` at each in turn."""
