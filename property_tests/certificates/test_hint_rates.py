"""How often the hints find a planted slip, and how often they explain a claim that has none.

pytest -m deep -s property_tests/certificates/test_hint_rates.py prints the manual's table.
"""

import math
import random
from collections import Counter
from dataclasses import replace

import pytest

from qkdcert import records, verify
from qkdcert.verify.certification import diagnose
from support import ROOT
from support.decoy_programs import Program

RUNS, CHANCE_CLAIMS, ROUNDS = 40, 25, 10**12
SLIPS = {
    "without the factor n": Program(leaks="f h"),
    "weakest intensity": Program(leaks="without the weakest"),
    "b * gamma": Program(times_gamma=True),
    "gamma is left out": Program(with_gamma=False),
    "tau0 outside": Program(tau0_outside=True),
    "19 stands in place of 21": Program(c=19),
    "phase error costs nothing": Program(factor=("phase", 0)),
    "leakage is added": Program(factor=("leakage", -1)),
    "secrecy is left out": Program(factor=("secrecy", 0)),
    "hash is not charged": Program(factor=("correctness", 0)),
}
VARIANTS = ("clip", "cap", "chernoff")
FORMS = {
    "bits, from the counts as given": (False, None),
    "bits, from counts that were then rounded": (True, None),
    "a rate of four digits, counts rounded": (True, 4),
    "a rate of three digits, counts rounded": (True, 3),
    "a rate of two digits, counts rounded": (True, 2),
}


def simulated(dice, decoys):
    """A link's expected counts, from 10^6 to 10^9 detections."""
    mus = [dice.randint(40, 70) / 100, dice.randint(10, 22) / 100, 0.0002][: decoys + 1]
    shares = [0.7, 0.2, 0.1] if decoys == 2 else [0.7, 0.3]
    size, dark = 10 ** dice.uniform(6, 9) / 0.4, 10 ** dice.uniform(-4, -2)
    wrong, observed = dice.uniform(0.005, 0.025), {"simulated": True}
    for basis, n in (("key", size), ("test", size * dice.uniform(0.03, 0.3))):
        for name, light, noise in (("counts", 1, dark), ("errors", wrong, dark / 2)):
            pairs = zip(mus, shares, strict=True)
            observed[f"{basis}_{name}"] = [n * p * (light * mu + noise) for mu, p in pairs]
    return {
        "protocol": "decoy-bb84-lim2014" if decoys == 2 else "decoy-bb84-rusca2018",
        "rounds": round(ROUNDS * dice.uniform(0.1, 1)),
        "source": {"intensities": mus, "probabilities": shares},
        "observed": observed,
        "security": {"epsilon_sec": 1e-10, "epsilon_cor": 1e-15},
        "error_correction": {"efficiency": 1.16},
    }


def with_whole_counts(document):
    lists = {k: list(map(round, x)) for k, x in document["observed"].items() if k != "simulated"}
    return document | {"observed": lists}


def hints_for(run, length, digits):
    """None unless the claim is refuted by more than its own rounding."""
    claim = records.Claim(key_length=math.floor(length))
    if digits:
        claim = records.Claim(key_rate=f"{length / run.rounds:.{digits - 1}e}")
    certificate = verify.certify(replace(run, claim=claim))
    if certificate.verdict != "refuted" or certificate.rate_status == "within_rounding":
        return None
    return None if certificate.margin_bits == -1 else diagnose(certificate)


def measured(runs):
    dice, tallies = random.Random(2014), {form: Counter() for form in FORMS}
    for number in range(runs):
        while (true := Program().unrounded(document := simulated(dice, 1 + number % 2))) < 1e4:
            pass
        planted = {}
        for words, program in SLIPS.items():
            if program.unrounded(document) != true:
                variants = [dice.choice(VARIANTS)] * (dice.random() < 1 / 3)
                varied = replace(program, **dict.fromkeys(variants, True))
                planted[words, *variants] = varied.unrounded(document)
        unrelated = [true * (1 + 10 ** dice.uniform(-5, 0)) for _ in range(CHANCE_CLAIMS)]
        given, rounded = map(records.run_from_dict, (document, with_whole_counts(document)))
        for form, (is_rounded, digits) in FORMS.items():
            run, tally = rounded if is_rounded else given, tallies[form]
            for (words, *variants), length in planted.items():
                if length > 0 and (hints := hints_for(run, length, digits)) is not None:
                    text = " ".join(hints)
                    is_wrong = bool(hints) and not any(x in text for x in (words, *variants))
                    tally.update(planted=1, hit=words in text, wrong=is_wrong)
            for length in unrelated:
                if (hints := hints_for(run, length, digits)) is not None:
                    tally.update(unrelated=1, false=bool(hints))
    return tallies


def row(form, tally):
    def share(part, whole):
        return f"{100 * tally[part] / tally[whole]:.1f}%"

    cells = [tally["planted"], share("hit", "planted"), share("wrong", "planted")]
    cells += [tally["unrelated"], share("false", "unrelated")]
    return f"| {form} | {' | '.join(map(str, cells))} |"


@pytest.mark.deep
def test_the_manual_has_the_measured_rates():
    tallies = measured(RUNS)
    table = "\n".join(row(*each) for each in tallies.items())
    print(table)
    assert all(each["false"] <= 0.03 * each["unrelated"] for each in tallies.values())
    assert table in (ROOT / "docs" / "reference" / "verdicts.md").read_text(encoding="utf-8")
