"""Hypothesis strategies for whole runs.

Drawing every parameter on its own gives almost no key, and two zeros agreeing show nothing. So the
settings stay where a key is possible, N follows the loss, and the hard regions come in one by one.
With `wild=True` everything is drawn on its own over its whole range, and a key is rare.
Each keyword fixes one choice; left at None, it is drawn. Callers leave out the `dice` argument.
"""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import pairwise

from qkdcert import numerics, records
from qkdcert.numerics.pairs.channel import sizes_of
from support.dice import decimal, rolled
from support.edits import edited, errors_by_piece

ACTIVE_PROTOCOLS = (
    records.Lim2014Run,
    records.Rusca2018Run,
    records.Wiesemann2024Run,
    records.Tupkary2024Run,
    records.Yin2020Run,
)
PAIR_PROTOCOLS = (records.Tomamichel2017Run, records.Lim2021Run)
HALF = Fraction(1, 2)


def _chosen(given, drawn):
    return drawn if given is None else given


def cap_reach(key_cap):
    """The largest I/4νt in the polar caps. A key interval that starts above it is empty."""
    return 1 / (2 * math.cos(key_cap / 2) ** 2)


def _near_half(dice):
    """Where the source density's square-root end point enters the regions."""
    return HALF + dice.pick([1, -1, 1, 0]) * dice.magnitude(1e-12, 1e-2)


def _any_edges(dice, count):
    edges = set()
    for spare in range(count):
        options = [dice.between(0, 1), dice.magnitude(1e-3, 1), _near_half(dice), 0, 1]
        edge = Fraction(options[dice.pick([0, 0, 1, 1, 2, 3, 4])])
        edges.add(Fraction(spare, 11) if edge in edges else edge)
    return sorted(edges)


@rolled(10)
def intervals(dice):
    """Any interval: wide, narrow, from 0, up to 1, or with an edge around 1/2."""
    return tuple(_any_edges(dice, 2))


def _decoy_edges(dice, count, key_cap):
    """The `count` + 1 edges of consecutive intervals, of which the first few are decoys."""
    inner = set()
    if count > 3 and dice.one_in(3):
        inner.add(_near_half(dice))
    if count - len(inner) > 3 and dice.one_in(3):
        inner.add(decimal(cap_reach(key_cap) + dice.magnitude(1e-3, 0.3)))
    width, edge = dice.magnitude(0.03, 0.25) / max(1, count - len(inner) - 1), 0
    while len(inner) < count - 1:
        edge += decimal(width * dice.between(0.6, 1.4), 3)
        inner.add(edge)
    first = decimal(min(inner, default=HALF) * dice.between(0.01, 0.3)) if dice.one_in(5) else 0
    last = 1 - (1 - max([*inner, HALF])) * dice.between(0, 0.9) if dice.one_in(5) else 1
    return [Fraction(first), *sorted(inner), Fraction(last)]


@rolled(192)
def passive_sources(dice, *, settings=None, max_settings=8, wild=False):
    """Sources with 2 to `max_settings` settings in each basis, listed in any order."""
    key_cap = dice.between(0.02, 1.3) if wild else dice.between(0.1, 0.55)
    counts = [n for n in (4, 3, 5, 4, 6, 3, 7, 8, 2) if n <= max_settings]
    key_count = _chosen(settings, dice.pick(counts))
    test_count = _chosen(settings, dice.pick(counts)) if dice.one_in(3) else key_count

    edges = _any_edges(dice, key_count + 1) if wild else _decoy_edges(dice, key_count, key_cap)
    keys = list(pairwise(edges))
    if dice.one_in(4):
        gap = dice.pick(range(key_count))
        keys[gap] = (keys[gap][0], sum(keys[gap]) / 2)

    edges = _decoy_edges(dice, test_count, key_cap)
    # Nested as in the paper, consecutive, or overlapping like tiles.
    span = dice.pick([test_count, 1, 2])
    tests = [(edges[max(0, j - span)], edges[j]) for j in range(1, test_count + 1)]
    if wild:
        tests = [intervals.roll(dice) for _ in tests]
    elif test_count > 3 and dice.one_in(4):
        tests[-2] = intervals.roll(dice)
    return records.PassiveSource(
        nu_t=dice.magnitude(0.005, 3) if wild else dice.magnitude(0.06, 0.45),
        key_cap=key_cap,
        test_theta=dice.magnitude(0.01, 1.56 - key_cap) if wild else dice.magnitude(0.03, 0.4),
        test_phi=dice.magnitude(0.01, 1.57) if wild else dice.magnitude(0.03, 0.4),
        key_intervals=dice.shuffled(keys),
        test_intervals=dice.shuffled(tests),
    )


def _link(dice, most_loss, wild):
    """A channel's keywords, with the loss given either way, and its transmittance."""
    loss = dice.between(0, 70 if wild else most_loss)
    efficiency = dice.between(0.1, 1)
    eta = float(efficiency) * 10 ** (-float(loss) / 10)
    dark = dice.magnitude(1e-12, 1e-2) if wild else dice.magnitude(1e-8 * eta, 2e-4 * eta)
    link = {"detector_efficiency": efficiency, "dark_count": 0 if dice.one_in(4) else dark}
    if dice.one_in(2):
        return link | {"distance_km": 5 * loss, "attenuation_db_per_km": Fraction(1, 5)}, eta
    return link | {"loss_db": loss}, eta


def _rounds(dice, fewest, most, wild):
    return int(most if dice.one_in(8) else dice.magnitude(1e3 if wild else min(fewest, most), most))


def _epsilons(dice, *names):
    return {name: dice.magnitude(1e-30, 1e-6) for name in names}


def _fluctuated(dice, simulated, means):
    """Counts within three standard deviations of their means, whole unless they are simulated."""
    counts = (max(0, mean + dice.between(-3, 3) * math.sqrt(mean)) for mean in means)
    return tuple(map(records.exact if simulated else round, counts))


def _modelled_leakage(dice, logm, channel=None):
    """logM shows only where it exceeds f n h(Q), so it often comes with f = 1.

    Without misalignment it is beyond float64, and has to be asked for.
    """
    efficiency, is_ideal = dice.between(1, 1.25), dice.one_in(2)
    if _chosen(logm, dice.one_in(4) and (channel is None or channel.misalignment > 0)):
        return records.ErrorCorrection(model="logm", efficiency=1 if is_ideal else efficiency)
    return records.ErrorCorrection(efficiency=efficiency)


def _with_stated_leakage(run, detections, errors):
    entropy = numerics.binary_entropy(errors / detections) if detections else 0
    leakage = math.ceil(run.error_correction.efficiency * detections * entropy)
    return replace(run, error_correction=records.ErrorCorrection(leakage_bits=leakage))


@rolled(276)
def passive_runs(
    dice,
    *,
    observed=None,
    guesses=None,
    noise_suppression=None,
    stated_leakage=None,
    logm=None,
    key_errors=None,
    settings=None,
    cutoff=None,
    max_settings=8,
    max_cutoff=10,
    max_rounds=10**18,
    wild=False,
):
    """Passive runs. They always have a channel; `observed` and `guesses` add those sections.

    With `key_errors`, observed counts include the key basis's errors.
    """
    source = passive_sources.roll(dice, settings=settings, max_settings=max_settings, wild=wild)
    link, eta = _link(dice, 40, wild)
    test_probability = dice.between(0.01, 0.99) if wild else dice.magnitude(0.02, 0.5)
    tested = float(test_probability * source.test_theta * source.test_phi * source.nu_t)
    # The Poisson tail beyond the cut-off must stay under the gains, or no yield is bounded.
    least = 1 if wild else 3 if eta > 1e-2 else 4
    cutoffs = range(min(least, max_cutoff), max_cutoff + 1)
    if max_cutoff > 2 and dice.one_in(12):
        cutoffs = [2, 1]
    run = records.PassiveRun(
        rounds=_rounds(dice, 1e6 / (eta * tested), max_rounds, wild),
        test_probability=test_probability,
        source=source,
        channel=records.Channel(**link),
        security=records.PassiveSecurity(
            **_epsilons(dice, "epsilon", "epsilon_cor", "epsilon_pa", "delta")
        ),
        error_correction=_modelled_leakage(dice, logm),
        analysis=records.PassiveOptions(
            photon_cutoff=_chosen(cutoff, dice.pick(cutoffs)),
            noise_suppression=_chosen(noise_suppression, not dice.one_in(4)),
        ),
    )
    expected, simulated = numerics.passive.expected_counts(run), dice.one_in(4)
    if _chosen(observed, dice.one_in(2)):
        counts = records.PassiveCounts(
            key_counts=_fluctuated(dice, simulated, expected.key_counts),
            test_errors=errors_by_piece(run, partial(_fluctuated, dice, simulated)),
            simulated=simulated,
        )
        run = replace(run, observed=counts)
    if _chosen(guesses, dice.one_in(4)):
        # An earlier experiment, on a channel with up to 2 dB more loss.
        dimmer = decimal(run.channel.detector_efficiency * dice.between(0.63, 0.999))
        earlier = replace(run, channel=replace(run.channel, detector_efficiency=dimmer))
        seen = numerics.passive.expected_counts(earlier)
        guessed = records.PassiveGuesses(key_counts=seen.key_counts, test_errors=seen.test_errors)
        run = replace(run, guesses=guessed)
    if _chosen(stated_leakage, dice.one_in(4)):
        run = _with_stated_leakage(run, sum(expected.key_counts), expected.key_errors)
    if run.observed is not None and _chosen(key_errors, dice.one_in(2)):
        [errors] = _fluctuated(dice, simulated, [expected.key_errors])
        run = edited(run, "observed", key_errors=min(errors, sum(run.observed.key_counts)))
    return run


def _active_source(dice, protocol, wild):
    """Intensities that meet the analysis's conditions, listed in any order."""
    signal = dice.magnitude(0.01, 5) if wild else dice.between(0.25, 0.7)
    decoy = decimal(signal * (dice.between(0.01, 0.99) if wild else dice.between(0.1, 0.45)))
    intensities = [signal, decoy]
    if protocol.intensity_count == 3:
        room = min(decoy, signal - decoy) * dice.magnitude(1e-4, 0.99 if wild else 0.5)
        intensities.append(0 if dice.one_in(3) or not protocol.vacuum_has_basis else decimal(room))
    shares = [
        dice.magnitude(1e-3, 0.49) if wild else dice.between(0.05, 0.4) for _ in intensities[1:]
    ]
    pairs = dice.shuffled(zip(intensities, [1 - sum(shares), *shares], strict=True))
    return records.ActiveSource(
        intensities=[mu for mu, _ in pairs], probabilities=[share for _, share in pairs]
    )


def _active_options(dice, protocol, sampling):
    shared = {
        "clip_counts": dice.one_in(2),
        "cap_errors": dice.one_in(2),
        "deviation": dice.pick(["hoeffding", "hoeffding", "chernoff"]),
        "sampling": _chosen(sampling, dice.pick(["gamma", "gamma", "exact", "serfling"])),
    }
    reading = {"vacuum_upper": dice.pick(["decoy", "least", "signal", "all"])}
    match protocol:
        case records.Rusca2018Run:
            return records.OneDecoyOptions(**shared, **reading, gamma_constant=dice.pick([19, 21]))
        case records.Wiesemann2024Run:
            shared["deviation"] = dice.pick(["hoeffding", "azuma", "chernoff"])
            return records.WiesemannOptions(**shared, **reading, count_vacuum=dice.one_in(2))
        case records.Tupkary2024Run:
            return records.TupkaryOptions(**shared | {"sampling": "serfling"})
        case records.Yin2020Run:
            return records.YinOptions(**shared | {"deviation": "chernoff"})
    return records.ActiveOptions(**shared)


def _security(dice):
    return records.ActiveSecurity(**_epsilons(dice, "epsilon_sec", "epsilon_cor"))


def _mismatch_sections(dice, wild):
    """Tupkary et al.'s detectors and epsilons. g changes its formula at an ε of 1e-8."""
    epsilons = _epsilons(dice, "epsilon_decoy", "epsilon_sampling", "epsilon_pa", "epsilon_cor")
    for name in ("epsilon_mismatch_1", "epsilon_mismatch_2"):
        sides = [dice.magnitude(1e-30, 1e-8), dice.magnitude(1e-8, 1e-4), Fraction(1, 10**8)]
        epsilons[name] = sides[dice.pick([0, 0, 1, 1, 1, 2])]
    tolerances = {
        name: dice.pick([1, 1, 1, 0]) * dice.magnitude(1e-6, 0.99 if wild else 0.03)
        for name in ("efficiency_tolerance", "dark_count_tolerance")
    }
    swap, dark = dice.one_in(2), dice.magnitude(1e-12, 0.4 if wild else 1e-4)
    detectors = records.Detectors(
        **tolerances, dark_count=0 if dice.one_in(5) and swap else dark, random_swap=swap
    )
    return {"security": records.TupkarySecurity(**epsilons), "detectors": detectors}


def _active_channel(dice, wild):
    """A channel with misalignment, and its transmittance."""
    link, eta = _link(dice, 50, wild)
    misalignment = dice.between(0, 0.5) if wild else dice.magnitude(1e-4, 0.03)
    return records.ActiveChannel(**link, misalignment=0 if dice.one_in(6) else misalignment), eta


@rolled(80)
def active_runs(
    dice,
    *,
    protocol=None,
    observed=None,
    stated_leakage=None,
    logm=None,
    sampling=None,
    max_rounds=10**18,
    wild=False,
):
    """Runs of `protocol`, a run class, with any options. They always have a channel."""
    protocol = _chosen(protocol, dice.pick(ACTIVE_PROTOCOLS))
    channel, eta = _active_channel(dice, wild)
    test_probability = dice.between(0.01, 0.99) if wild else dice.magnitude(0.03, 0.5)
    has_mismatch = protocol is records.Tupkary2024Run
    run = protocol(
        rounds=_rounds(dice, 3e4 / (eta * float(test_probability) ** 2), max_rounds, wild),
        test_probability=test_probability,
        source=_active_source(dice, protocol, wild),
        channel=channel,
        error_correction=_modelled_leakage(dice, logm, channel),
        analysis=_active_options(dice, protocol, sampling),
        **(_mismatch_sections(dice, wild) if has_mismatch else {"security": _security(dice)}),
    )
    expected = numerics.active.expected_counts(run)
    if _chosen(observed, dice.one_in(2)):
        counts, simulated = {}, dice.one_in(4)
        for basis in ("key", "test"):
            detections = _fluctuated(dice, simulated, getattr(expected, f"{basis}_counts"))
            errors = _fluctuated(dice, simulated, getattr(expected, f"{basis}_errors"))
            counts[f"{basis}_counts"] = detections
            counts[f"{basis}_errors"] = tuple(map(min, errors, detections))
        rounds = max(run.rounds, math.ceil(sum(counts["key_counts"] + counts["test_counts"])))
        seen = records.ActiveCounts(**counts, simulated=simulated)
        run = replace(run, rounds=rounds, observed=seen)
    if _chosen(stated_leakage, dice.one_in(4)):
        run = _with_stated_leakage(run, sum(expected.key_counts), sum(expected.key_errors))
    return run


def _block(dice, share, most_bits, wild):
    bits = dice.magnitude(2 if wild else min(2e3 / share, most_bits), most_bits)
    threshold = dice.magnitude(1e-6, 0.5) if wild else dice.between(0.001, 0.09)
    return records.Block(
        key_bits=math.ceil(bits * (1 - share)),
        test_bits=math.ceil(bits * share),
        error_threshold=0 if dice.one_in(10) else threshold,
    )


@rolled(32)
def pair_runs(
    dice, *, protocol=None, block=None, stated_leakage=None, logm=None, most=10**18, wild=False
):
    """Runs for pairs: a block of up to `most` bits, or a design of up to `most` rounds."""
    protocol = _chosen(protocol, dice.pick(PAIR_PROTOCOLS))
    is_general = protocol is records.Tomamichel2017Run
    share = dice.magnitude(1e-9 if wild else 1e-3, 0.5)
    if is_general and dice.one_in(5):
        share = 1 - share if wild else dice.between(0.5, 0.9)
    if _chosen(block, dice.one_in(2)):
        data = {"block": _block(dice, share, most, wild)}
    else:
        channel, eta = _active_channel(dice, wild)
        rounds = _rounds(dice, 2e3 / (eta * float(share)), most, wild)
        data = {"channel": channel, "rounds": rounds, "test_probability": share}
    overlap = dice.between(0.5, 1 if wild else 0.55)
    run = protocol(
        **data,
        security=_security(dice),
        error_correction=_modelled_leakage(dice, logm, data.get("channel")),
        analysis=records.PairOptions(overlap=overlap if is_general and dice.one_in(3) else HALF),
    )
    if _chosen(stated_leakage, dice.one_in(4)):
        bits, _, threshold = sizes_of(run)
        run = _with_stated_leakage(run, bits, bits * threshold)
    return run


def runs_of(protocol, **choices):
    """Runs of an active protocol, or of one for pairs."""
    runs = pair_runs if protocol in PAIR_PROTOCOLS else active_runs
    return runs(protocol=protocol, **choices)
