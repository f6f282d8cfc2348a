"""`qkdcert.reference` behind every function under test, for `qkdcert conform --python`."""

from qkdcert import reference

from ..api.conformance import engine_functions

globals().update(engine_functions(reference))
