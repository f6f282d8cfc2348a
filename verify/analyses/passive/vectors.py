"""The functions of the passive analysis that other implementations are tested on."""

from . import vectors_programs, vectors_runs, vectors_sampling, vectors_source, vectors_states

_PARTS = (vectors_sampling, vectors_source, vectors_states, vectors_programs, vectors_runs)

FUNCTIONS = tuple(function for part in _PARTS for function in part.FUNCTIONS)
FAULTS = {flag: text for part in _PARTS for flag, text in part.FAULTS.items()}
