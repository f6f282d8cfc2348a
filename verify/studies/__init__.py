"""Optimisation, sweeps and the paper's results."""

from .optimising import Optimum
from .points import Point
from .reproduction import Reproduction
from .sweeping import Sweep

__all__ = ["Optimum", "Point", "Reproduction", "Sweep"]
