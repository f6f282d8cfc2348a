"""`qkdcert.numerics` behind every function under test, for `qkdcert conform --python`."""

from qkdcert import numerics

from ..api.conformance import engine_functions

globals().update(engine_functions(numerics))
