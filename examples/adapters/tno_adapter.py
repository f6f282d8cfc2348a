"""The PyPI package tno-quantum-communication-qkd-key-rate, version 2.0.4.

    qkdcert conform --physics --python tno_adapter.py

The package has three estimates for decoy-state BB84. The environment variable TNO_ESTIMATE picks
`finite` (the default), `asymptotic` or `fully_asymptotic`. Each takes a detector and a loss, and no
counts, and its `compute_rate` gives bits per pulse.
"""

import os
from math import asin, sqrt

from tno.quantum.communication.qkd_key_rate.quantum import bb84, standard_detector


def _detector(run):
    channel = run["channel"]
    return standard_detector.customise(
        dark_count_rate=channel["dark_count"],
        efficiency_party=channel["detector_efficiency"],
        # An angle, whose squared sine is the share of light at the wrong detector.
        polarization_drift=asin(sqrt(channel["misalignment"])),
    )


def finite(run):
    intensities, shares = run["source"]["intensities"], run["source"]["probabilities"]
    estimate = bb84.BB84FiniteKeyRateEstimate(
        _detector(run), number_of_pulses=run["rounds"], number_of_decoy=len(intensities) - 1
    )
    # X is the key basis. The package has no sifting: its two lists add up to 1 together.
    test = run["test_probability"]
    return estimate.compute_rate(
        mu=intensities,
        attenuation=run["channel"]["loss_db"],
        probability_basis_X=[(1 - test) * share for share in shares],
        probability_basis_Z=[test * share for share in shares],
    )


def asymptotic(run):
    intensities = run["source"]["intensities"]
    estimate = bb84.BB84AsymptoticKeyRateEstimate(_detector(run), len(intensities) - 1)
    return estimate.compute_rate(mu=intensities, attenuation=run["channel"]["loss_db"])


def fully_asymptotic(run):
    signal = run["source"]["intensities"][0]
    estimate = bb84.BB84FullyAsymptoticKeyRateEstimate(_detector(run))
    return estimate.compute_rate(mu=signal, attenuation=run["channel"]["loss_db"])


_ESTIMATES = {each.__name__: each for each in (finite, asymptotic, fully_asymptotic)}
decoy_key_rate = _ESTIMATES[os.environ.get("TNO_ESTIMATE", "finite")]
