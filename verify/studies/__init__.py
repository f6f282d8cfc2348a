"""Optimisation, sweeps and the paper's results."""
