"""A batch gives each point the mark and the numbers of its single call."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import examples
from support.batches import assert_agrees, inputs_around
from support.strategies import ACTIVE_PROTOCOLS, PAIR_PROTOCOLS, runs_of

GENERATORS = st.integers(0, 2**32).map(np.random.default_rng)


@pytest.mark.parametrize("wild", [False, True])
@pytest.mark.parametrize("protocol", ACTIVE_PROTOCOLS + PAIR_PROTOCOLS)
@examples(8)
@given(data=st.data(), rng=GENERATORS)
def test_closed_forms_agree(protocol, wild, data, rng):
    run = data.draw(runs_of(protocol, wild=wild))
    assert_agrees(run, inputs_around(rng, run, 24, wild))
