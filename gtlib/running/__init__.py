"""Carrying schemes out: runs, single pools step by step, simulation and exact evaluation."""
