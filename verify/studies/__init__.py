"""Optimisation, sweeps, trials and the paper's results."""

from .optimising import Optimum
from .points import Point
from .reproduction import Reproduction
from .sweeping import Sweep
from .trials import Trials

__all__ = ["Optimum", "Point", "Reproduction", "Sweep", "Trials"]
