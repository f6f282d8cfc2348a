"""Hypothesis strategies for whole runs.

Drawing every parameter on its own gives almost no key, and two zeros agreeing show nothing. So the
settings stay where a key is possible, N follows the loss, and the hard regions come in one by one.
With `wild=True` everything is drawn on its own over its whole range, and a key is rare.
Each keyword fixes one choice; left at None, it is drawn.
"""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from hypothesis import strategies as st

from qkdcert import numerics, records

ACTIVE_PROTOCOLS = (records.Lim2014Run, records.Rusca2018Run)
HALF = Fraction(1, 2)
_STEPS = 200
# Unlike integers() and floats(), this does not crowd at the ends of its range.
_POSITIONS = st.sampled_from([(_STEPS // 2 + 77 * i) % (_STEPS + 1) for i in range(_STEPS + 1)])


def decimal(value, digits=4):
    """A short decimal, as people write in a run file."""
    return Fraction(f"{float(value):.{digits - 1}e}")


def between(least, most):
    """Short decimals spread evenly over a range; they shrink to its middle."""
    return _POSITIONS.map(lambda step: decimal(least + (most - least) * step / _STEPS))


def magnitudes(least, most):
    """Short decimals spread evenly over the orders of magnitude of a range."""
    return _POSITIONS.map(lambda step: decimal(least * (most / least) ** (step / _STEPS)))


def one_in(count):
    """True once in `count` draws; shrinks to False."""
    return st.sampled_from([False] * (count - 1) + [True])


def epsilons():
    return magnitudes(1e-30, 1e-6)


def _chosen(draw, given, strategy):
    return draw(strategy) if given is None else given


def cap_reach(key_cap):
    """The largest I/4νt in the polar caps. A key interval that starts above it is empty."""
    return 1 / (2 * math.cos(key_cap / 2) ** 2)


@st.composite
def edges_near_half(draw):
    """Where the source density's square-root end point enters the regions."""
    return HALF + draw(st.sampled_from([1, -1, 0])) * draw(magnitudes(1e-12, 1e-2))


@st.composite
def intervals(draw):
    """Any interval: wide, narrow, from 0, up to 1, or with an edge around 1/2."""
    edges = st.one_of(
        between(0, 1), magnitudes(1e-3, 1), edges_near_half(), st.sampled_from([0, 1]).map(Fraction)
    )
    return tuple(sorted(draw(st.lists(edges, min_size=2, max_size=2, unique=True))))


@st.composite
def _edges(draw, count, key_cap, wild):
    """The `count` + 1 edges of consecutive intervals, of which the first few are decoys."""
    if wild:
        anywhere = st.one_of(between(0, 1), magnitudes(1e-3, 1), edges_near_half())
        return sorted(draw(st.lists(anywhere, min_size=count + 1, max_size=count + 1, unique=True)))
    inner = set()
    if count > 3 and draw(one_in(3)):
        inner.add(draw(edges_near_half()))
    if count - len(inner) > 3 and draw(one_in(3)):
        inner.add(decimal(cap_reach(key_cap) + draw(magnitudes(1e-3, 0.3))))
    width, edge = draw(magnitudes(0.03, 0.25)) / max(1, count - len(inner) - 1), 0
    while len(inner) < count - 1:
        edge += decimal(width * draw(between(0.6, 1.4)), 3)
        inner.add(edge)
    first = decimal(min(inner, default=HALF) * draw(between(0.01, 0.3))) if draw(one_in(5)) else 0
    last = 1 - (1 - max(*inner, HALF, HALF)) * draw(between(0, 0.9)) if draw(one_in(5)) else 1
    return [Fraction(first), *sorted(inner), Fraction(last)]


@st.composite
def passive_sources(draw, *, settings=None, max_settings=8, wild=False):
    """Sources with 2 to `max_settings` settings in each basis, listed in any order."""
    key_cap = draw(between(0.02, 1.3) if wild else between(0.1, 0.55))
    counts = st.sampled_from([n for n in (4, 3, 5, 4, 6, 3, 7, 8, 2) if n <= max_settings])
    key_count = _chosen(draw, settings, counts)
    test_count = _chosen(draw, settings, counts) if draw(one_in(3)) else key_count

    keys = list(pairwise(draw(_edges(key_count, key_cap, wild))))
    if draw(one_in(4)):
        gap = draw(st.integers(0, key_count - 1))
        keys[gap] = (keys[gap][0], sum(keys[gap]) / 2)

    edges = draw(_edges(test_count, key_cap, False))
    layout = draw(st.sampled_from(["nested", "consecutive", "staggered"]))
    back = {"nested": test_count, "consecutive": 1, "staggered": 2}[layout]
    tests = [(edges[max(0, j - back)], edges[j]) for j in range(1, test_count + 1)]
    test_theta = draw(magnitudes(0.01, 1.56 - key_cap) if wild else magnitudes(0.03, 0.4))
    if wild:
        tests = [draw(intervals()) for _ in tests]
    elif test_count > 3 and draw(one_in(4)):
        tests[-2] = draw(intervals())
    return records.PassiveSource(
        nu_t=draw(magnitudes(0.005, 3) if wild else magnitudes(0.06, 0.45)),
        key_cap=key_cap,
        test_theta=test_theta,
        test_phi=draw(magnitudes(0.01, 1.57) if wild else magnitudes(0.03, 0.4)),
        key_intervals=draw(st.permutations(keys)),
        test_intervals=draw(st.permutations(tests)),
    )


@st.composite
def _links(draw, most_loss, wild):
    """A channel's keywords, with the loss given either way, and its transmittance."""
    loss = draw(between(0, 70 if wild else most_loss))
    efficiency = draw(between(0.1, 1))
    eta = float(efficiency) * 10 ** (-float(loss) / 10)
    dark = magnitudes(1e-12, 1e-2) if wild else magnitudes(1e-8 * eta, 2e-4 * eta)
    link = {"detector_efficiency": efficiency, "dark_count": 0 if draw(one_in(4)) else draw(dark)}
    if draw(st.booleans()):
        return link | {"distance_km": 5 * loss, "attenuation_db_per_km": Fraction(1, 5)}, eta
    return link | {"loss_db": loss}, eta


@st.composite
def _rounds(draw, fewest, most, wild):
    if draw(one_in(8)):
        return int(most)
    return int(draw(magnitudes(1e3 if wild else min(fewest, most), most)))


@st.composite
def _fluctuated(draw, means, deviations=3):
    """Whole counts within a few standard deviations of their means."""
    shifts = between(-deviations, deviations)
    return tuple(max(0, round(mean + draw(shifts) * math.sqrt(mean))) for mean in means)


@st.composite
def passive_runs(
    draw,
    *,
    observed=None,
    guesses=None,
    noise_suppression=None,
    stated_leakage=None,
    settings=None,
    cutoff=None,
    max_settings=8,
    max_cutoff=10,
    max_rounds=10**18,
    wild=False,
):
    """Passive runs. They always have a channel; `observed` and `guesses` add those sections."""
    source = draw(passive_sources(settings=settings, max_settings=max_settings, wild=wild))
    link, eta = draw(_links(40, wild))
    test_probability = draw(between(0.01, 0.99) if wild else magnitudes(0.02, 0.5))
    tested = float(test_probability * source.test_theta * source.test_phi * source.nu_t)
    rounds = draw(_rounds(3e6 / (eta * tested), max_rounds, wild))
    # The Poisson tail beyond the cut-off must stay under the gains, or no yield is bounded.
    least = 1 if wild else 3 if eta > 1e-2 else 4
    cutoffs = st.sampled_from(range(min(least, max_cutoff), max_cutoff + 1))
    if max_cutoff > 2 and draw(one_in(12)):
        cutoffs = st.sampled_from([2, 1])
    run = records.PassiveRun(
        rounds=rounds,
        test_probability=test_probability,
        source=source,
        channel=records.Channel(**link),
        security=records.PassiveSecurity(
            **{name: draw(epsilons()) for name in ("epsilon", "epsilon_cor", "epsilon_pa", "delta")}
        ),
        error_correction=records.ErrorCorrection(efficiency=draw(between(1, 1.25))),
        analysis=records.PassiveOptions(
            photon_cutoff=_chosen(draw, cutoff, cutoffs),
            noise_suppression=_chosen(draw, noise_suppression, one_in(4).map(lambda off: not off)),
        ),
    )
    expected = numerics.passive.expected_counts(run)
    if _chosen(draw, observed, one_in(2)):
        counts = records.PassiveCounts(
            key_counts=draw(_fluctuated(expected.key_counts)),
            test_errors=draw(_fluctuated(expected.test_errors)),
        )
        run = replace(run, observed=counts)
    if _chosen(draw, guesses, one_in(4)):
        # An earlier experiment, on a channel with up to 2 dB more loss.
        dimmer = decimal(run.channel.detector_efficiency * draw(between(0.63, 0.999)))
        earlier = replace(run, channel=replace(run.channel, detector_efficiency=dimmer))
        seen = numerics.passive.expected_counts(earlier)
        run = replace(
            run,
            guesses=records.PassiveGuesses(
                key_counts=seen.key_counts, test_errors=seen.test_errors
            ),
        )
    if _chosen(draw, stated_leakage, one_in(4)):
        run = _with_stated_leakage(run, sum(expected.key_counts), expected.key_errors)
    return run


def _with_stated_leakage(run, detections, errors):
    entropy = numerics.binary_entropy(errors / detections) if detections else 0
    leakage = math.ceil(run.error_correction.efficiency * detections * entropy)
    return replace(run, error_correction=records.ErrorCorrection(leakage_bits=leakage))


@st.composite
def active_sources(draw, protocol, *, wild=False):
    """Intensities that meet the analysis's conditions, listed in any order."""
    signal = draw(magnitudes(0.01, 5) if wild else between(0.25, 0.7))
    decoy = decimal(signal * draw(between(0.01, 0.99) if wild else between(0.1, 0.45)))
    intensities = [signal, decoy]
    if protocol.intensity_count == 3:
        room = min(decoy, signal - decoy) * draw(magnitudes(1e-4, 0.99 if wild else 0.5))
        intensities.append(0 if draw(one_in(3)) else decimal(room))
    shares = [draw(magnitudes(1e-3, 0.49) if wild else between(0.05, 0.4)) for _ in intensities[1:]]
    pairs = draw(st.permutations(list(zip(intensities, [1 - sum(shares), *shares], strict=True))))
    return records.ActiveSource(
        intensities=[mu for mu, _ in pairs], probabilities=[share for _, share in pairs]
    )


@st.composite
def active_options(draw, protocol):
    tightenings = {"clip_counts": draw(st.booleans()), "cap_errors": draw(st.booleans())}
    if protocol is records.Lim2014Run:
        return records.ActiveOptions(**tightenings)
    return records.OneDecoyOptions(
        **tightenings,
        vacuum_upper=draw(st.sampled_from(["decoy", "least"])),
        gamma_constant=draw(st.sampled_from([19, 21])),
    )


@st.composite
def active_runs(
    draw, *, protocol=None, observed=None, stated_leakage=None, max_rounds=10**18, wild=False
):
    """Runs of `protocol`, a run class, with any options. They always have a channel."""
    protocol = _chosen(draw, protocol, st.sampled_from(ACTIVE_PROTOCOLS))
    link, eta = draw(_links(50, wild))
    misalignment = between(0, 0.5) if wild else magnitudes(1e-4, 0.025)
    test_probability = draw(between(0.01, 0.99) if wild else magnitudes(0.03, 0.5))
    run = protocol(
        rounds=draw(_rounds(1e6 / (eta * float(test_probability) ** 2), max_rounds, wild)),
        test_probability=test_probability,
        source=draw(active_sources(protocol, wild=wild)),
        channel=records.ActiveChannel(
            **link, misalignment=0 if draw(one_in(6)) else draw(misalignment)
        ),
        security=records.ActiveSecurity(epsilon_sec=draw(epsilons()), epsilon_cor=draw(epsilons())),
        error_correction=records.ErrorCorrection(efficiency=draw(between(1, 1.25))),
        analysis=draw(active_options(protocol)),
    )
    expected = numerics.active.expected_counts(run)
    if _chosen(draw, observed, one_in(2)):
        counts = {}
        for basis in ("key", "test"):
            detections = draw(_fluctuated(getattr(expected, f"{basis}_counts")))
            errors = draw(_fluctuated(getattr(expected, f"{basis}_errors")))
            counts[f"{basis}_counts"] = detections
            counts[f"{basis}_errors"] = tuple(map(min, errors, detections))
        detected = sum(counts["key_counts"]) + sum(counts["test_counts"])
        run = replace(
            run, rounds=max(run.rounds, detected), observed=records.ActiveCounts(**counts)
        )
    if _chosen(draw, stated_leakage, one_in(4)):
        run = _with_stated_leakage(run, sum(expected.key_counts), sum(expected.key_errors))
    return run
