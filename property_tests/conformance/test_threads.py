"""Conformance testing beside other threads, and what it loads."""

import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from textwrap import dedent

import flint
import pytest

from qkdcert import numerics, verify
from qkdcert.verify.conformance import assert_conforms, conform, load_vectors
from qkdcert.verify.conformance.vectors.files import SHIPPED
from support import load_case


def test_threads_get_what_one_alone_gets_and_leave_the_process_as_it_was():
    def searched(seed):
        report = conform({"kato_upper": lambda *_: 1.0}, only=["kato"], search=20, seed=seed)
        assert report.findings
        return report.answers, [finding.worst.verdict for finding in report.findings]

    certify = partial(verify.certify, load_case("lim2014-20db"))
    jobs = [
        *(partial(searched, seed) for seed in range(3)),
        partial(assert_conforms, numerics.kato_lower, search=20),
        partial(load_vectors, SHIPPED),
        *[certify] * 20,
    ]
    alone = [job() for job in jobs]
    before, interval = (flint.ctx.prec, random.getstate()), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(5) as pool:
            assert list(pool.map(lambda job: job(), jobs)) == alone
    finally:
        sys.setswitchinterval(interval)
    assert (flint.ctx.prec, random.getstate()) == before


def _printed_by(code, folder):
    return subprocess.check_output(
        [sys.executable, "-c", dedent(code)], cwd=folder, text=True
    ).strip()


@pytest.mark.parametrize("examples", [1, pytest.param(None, marks=pytest.mark.deep)])
def test_no_vector_depends_on_the_precision_that_another_thread_has_set(tmp_path, examples):
    """In a new process, so that imports and caches meet that precision too."""
    code = f"""
        import flint
        flint.ctx.prec = 2
        from qkdcert.verify.api.conformance import vector_suite
        from qkdcert.verify.conformance import load_vectors
        from qkdcert.verify.conformance.oracles.generation import differences, make_vector
        from dataclasses import replace
        from itertools import islice

        functions, shipped = vector_suite().functions, load_vectors()
        cases = [(f, case) for f in functions for case in islice(f.examples(), {examples})]
        made = [make_vector(*case) for case in cases]
        fresh = replace(shipped, vectors=tuple(vector for vector in made if vector.flags))
        stored = shipped.select([vector.id for vector in fresh.vectors])
        print(list(differences(stored, fresh)), flint.ctx.prec)
    """
    assert _printed_by(code, tmp_path) == "[] 2"


def test_the_analyses_are_loaded_for_a_wrong_answer_and_hypothesis_for_a_search(tmp_path):
    code = """
        import sys
        from qkdcert.verify.conformance import conform

        heavy = {"qkdcert.verify.analyses", "flint", "hypothesis"}
        assert conform({"binary_entropy": lambda x: 1}, only="binary_entropy-885959ab").passed
        print(heavy & set(sys.modules), end=" ")
        conform({"binary_entropy": abs})
        print(heavy - set(sys.modules), end=" ")
        conform({"binary_entropy": abs}, search=1)
        print(heavy - set(sys.modules))
    """
    assert _printed_by(code, tmp_path) == "set() {'hypothesis'} set()"
