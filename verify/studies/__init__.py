"""Optimisation, sweeps, trials and the paper's results."""

from typing import TYPE_CHECKING

from ..forwarding import forwarding
from .optimising import Optimum
from .points import Point
from .reproduction import Reproduction
from .sweeping import Sweep
from .trials import Trials

if TYPE_CHECKING:
    from ..api.studies import optimize, reproduce, sweep

__all__ = ["Optimum", "Point", "Reproduction", "Sweep", "Trials", "optimize", "reproduce", "sweep"]
__getattr__, __dir__ = forwarding(__name__)
