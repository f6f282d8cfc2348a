"""The kinds of file that the commands write, as long as nobody has typed into them."""

from enum import StrEnum


class Kind(StrEnum):
    TEMPLATE = "a template from init"
    DESIGN = "a run file of settings"
    BLOCK = "a run file with a block"
    CERTIFICATE = "a certificate"
    REPORT = "a report on a run"
    VECTORS = "test vectors"
    OWN_VECTORS = "test vectors with cases of your own"
    VECTOR_SCHEMA = "the schema of test vectors"
    CONFORMANCE = "a report from conform"
    KNOWN_FAILURES = "a list of known failures"


FOREIGN = "another kind of file"
