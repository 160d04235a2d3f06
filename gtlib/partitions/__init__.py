"""A population: who shares a pool. The solvers work on the risks in rising order."""
