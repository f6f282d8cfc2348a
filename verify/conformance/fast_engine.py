"""`qkdcert.numerics` behind every function under test, for `qkdcert conform --python`."""

from ... import numerics
from .generation import engine_functions

globals().update(engine_functions(numerics))
