"""Optimisation, sweeps and the paper's results."""

from .optimising import Optimum, optimize
from .points import Point
from .reproduction import Reproduction, reproduce
from .sweeping import Sweep, sweep

__all__ = ["Optimum", "Point", "Reproduction", "Sweep", "optimize", "reproduce", "sweep"]
