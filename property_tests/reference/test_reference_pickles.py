"""Results keep their digits through pickle and copy. `tox -e install` runs this on mpmath 1.4."""

import copy
import pickle
from dataclasses import asdict

import mpmath
import pytest

from qkdcert import reference, verify
from support import load_case

RUN = load_case("lim2014-20db")


def rounded_on_loading(parts):
    return mpmath.mpf(parts)


@pytest.fixture(autouse=True, params=["as installed", "as in mpmath 1.4"])
def _way_of_pickling(request, monkeypatch):
    if request.param != "as installed":
        monkeypatch.setattr(mpmath.mpf, "__reduce__", lambda x: (rounded_on_loading, (x._mpf_,)))


def pickled(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("passed_on", [pickled, copy.deepcopy, lambda x: pickled(pickled(x))])
def test_fifty_digits_survive(passed_on):
    result = reference.key_length(RUN, digits=50)
    assert result.unrounded_length.bc > 160
    for value in (result, reference.binary_entropy("0.1", digits=50), verify.cross_check(RUN)):
        assert passed_on(value) == value
    assert type(passed_on(result).unrounded_length) is mpmath.mpf
    assert asdict(result)["unrounded_length"] == result.unrounded_length
