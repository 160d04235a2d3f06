"""Who shares a group. The solvers work on the risks in rising order."""
