import pytest
from flint import ctx


@pytest.fixture(autouse=True)
def _precision():
    with ctx.workprec(100):
        yield
