"""The rules of the paper's analysis. They stand apart, so that the sharp one loads no program."""

from .assumptions import assumptions
from .length import stages

__all__ = ["assumptions", "stages"]
