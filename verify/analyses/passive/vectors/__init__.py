"""The functions of the passive analysis that other implementations are tested on."""

from qkdcert.verify.conformance.oracles.definitions import VectorSuite

from . import programs, runs, sampling, source, states

VECTORS = VectorSuite(
    functions=(
        *sampling.FUNCTIONS,
        *source.FUNCTIONS,
        *states.FUNCTIONS,
        *programs.FUNCTIONS,
        *runs.FUNCTIONS,
    ),
    faults=sampling.FAULTS | source.FAULTS | states.FAULTS | programs.FAULTS | runs.FAULTS,
    symptoms=source.SYMPTOMS | states.SYMPTOMS | programs.SYMPTOMS,
)
