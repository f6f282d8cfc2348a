import pytest
from flint import ctx

from qkdcert.verify.checker.balls import end_points
from qkdcert.verify.checker.passive import source


@pytest.fixture(autouse=True)
def _precision():
    with ctx.workprec(100):
        yield


@pytest.fixture(scope="module")
def _shared_integrals():
    """Runs with one passive source integrate it once."""
    integrate, known = source.wedge_moments, {}

    def remembered(slope, *rest):
        if (key := (end_points(slope), *rest, ctx.prec)) not in known:
            known[key] = integrate(slope, *rest)
        return known[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "wedge_moments", remembered)
        yield
