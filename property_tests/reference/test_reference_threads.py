"""Every public function gives in threads what it gives alone."""

import inspect
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import gmpy2
import mpmath

from qkdcert import records, reference
from qkdcert.reference import active, hypergeometric, passive, quadrature, summation
from support import load_case
from support.reference_values import with_source

PASSIVE = with_source(
    replace(load_case("passive-50km"), analysis=records.PassiveOptions(photon_cutoff=2)),
    key_intervals=[(0, "0.1"), ("0.1", 1)],
    test_intervals=[(0, "0.1"), (0, 1)],
)
ACTIVE = replace(
    load_case("exact/lim2014-20db"),
    observed=None,
    rounds=10**13,
    test_probability="0.1",
    channel=records.ActiveChannel(
        loss_db=20, detector_efficiency="0.5", dark_count="1e-6", misalignment="0.01"
    ),
)
REGION = PASSIVE.source, "H", (0, "0.3")
PROGRAM = [[0.5, 0.25]], [[[0]], [[0]]]
KATO = 10**9, "1e-10", 5000, 4900

CALLS = {
    reference.key_length: [ACTIVE],
    reference.asymptotic_rate: [ACTIVE],
    reference.binary_entropy: ["0.11"],
    reference.kato_lower: KATO,
    reference.kato_upper: KATO,
    reference.reverse_kato_lower: KATO,
    reference.reverse_kato_upper: KATO,
    reference.kato_parameters: ["kato_lower", *KATO[:3]],
    reference.serfling_deviation: [1000, 100, "1e-9"],
    active.asymptotic_rate: [ACTIVE],
    active.expected_counts: [ACTIVE],
    active.key_length: [load_case("rusca2018-example")],
    passive.asymptotic_rate: [PASSIVE],
    passive.expected_counts: [PASSIVE],
    passive.key_length: [PASSIVE],
    passive.perfect_estimation_rate: [PASSIVE],
    passive.fock_matrix: [*REGION, 2],
    passive.lambda_factor: REGION,
    passive.photon_statistics: [*REGION, 3],
    passive.region_probability: REGION,
    passive.trace_distance: [[[2, 1, 0], [1, 3, 1], [0, 1, -7]], [[0] * 3] * 3],
    passive.yield_bounds: [*PROGRAM, [0.8], [0.9]],
    passive.ideal_error_bound: [*PROGRAM, [0.9], [0], [0.1], 0.1],
}


def test_the_calls_cover_every_public_function():
    exported = [getattr(m, name) for m in (reference, active, passive) for name in m.__all__]
    assert set(filter(inspect.isfunction, exported)) == set(CALLS)


def test_threads_at_different_precisions_give_the_serial_results():
    requests = [(function, digits) for function in CALLS for digits in (5, 25)]

    def call(request):
        function, digits = request
        return function(*CALLS[function], digits=digits)

    precisions = mpmath.mp.prec, gmpy2.get_context().precision
    serial = list(map(call, requests))
    for cached in (
        hypergeometric.most_errors,
        quadrature._gauss_legendre,
        summation._gregory_weights,
    ):
        cached.cache_clear()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            threaded = list(pool.map(call, requests))
    finally:
        sys.setswitchinterval(interval)
    assert threaded == serial
    assert (mpmath.mp.prec, gmpy2.get_context().precision) == precisions
