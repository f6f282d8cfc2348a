"""Hypothesis profiles: `quick` is seeded and runs in CI, `deep` searches afresh through tox."""

import os

from hypothesis import HealthCheck, settings

# Timing belongs in the benchmarks, so no test has a deadline.
untimed = {"deadline": None, "suppress_health_check": [HealthCheck.too_slow]}
settings.register_profile("quick", max_examples=100, derandomize=True, database=None, **untimed)
settings.register_profile("deep", max_examples=2000, print_blob=True, **untimed)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
