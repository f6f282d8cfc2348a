"""Strategies that damage JSON-like documents and files."""

import copy

from hypothesis import strategies as st

AWKWARD = ["", "nan", "1e-999999999", "1e1000", "1e-1000", "1/0", "1/3", "-0", "0.5", "0", "\ud800"]

junk = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(10**40), 10**40)
    | st.floats()
    | st.sampled_from(AWKWARD)
    | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=2)
    ),
    max_leaves=5,
)


@st.composite
def damaged_documents(draw, document):
    """The document with one entry, at any depth, replaced or removed."""
    parent = damaged = copy.deepcopy(document)
    while True:
        key = draw(
            st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent)))
        )
        child = parent[key]
        if not (child and isinstance(child, dict | list) and draw(st.integers(0, 4))):
            break
        parent = child
    if draw(st.integers(0, 4)):
        parent[key] = draw(junk)
    else:
        del parent[key]
    return damaged


@st.composite
def damaged_bytes(draw, data):
    """The bytes with a few short stretches replaced."""
    syntax = st.text("0123456789.,;eE+-_\"'[]{}=#\n\t \\", max_size=6).map(str.encode)
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(data)))
        stop = start + draw(st.integers(0, 6))
        data = data[:start] + draw(syntax | st.binary(max_size=4)) + data[stop:]
    return data
