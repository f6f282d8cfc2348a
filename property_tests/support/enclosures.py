"""Walking a certificate's enclosures beside an engine's stages."""

from fractions import Fraction

from qkdcert.verify.checker.derivation import Enclosure


def paired(enclosures, others, label=""):
    """Each enclosure's ends, with its label and what stands at its place among `others`."""
    if isinstance(enclosures, Enclosure):
        yield label, tuple(map(Fraction, enclosures)), others
    elif enclosures is None:
        assert others is None, label
    elif isinstance(enclosures, tuple):
        for i, pair in enumerate(zip(enclosures, others, strict=True)):
            yield from paired(*pair, f"{label}[{i}]")
    else:
        assert enclosures.keys() == others.keys()
        for name in enclosures:
            yield from paired(enclosures[name], others[name], name)
