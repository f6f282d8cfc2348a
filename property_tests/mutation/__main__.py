"""Mutation testing of the trusted core. Each module's own tests have to catch its mutants."""

import argparse
import json
import os
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

from mutmut.stats import status_by_exit_code

from mutation import survivors
from mutation.staging import CORE, ROOT, dotted, exposed, stage, staged_path

MODULES = {
    dotted(path.relative_to(ROOT / CORE)): path.relative_to(ROOT / CORE)
    for path in sorted((ROOT / CORE).rglob("*.py"))
    if "def " in path.read_text()
}
CAUGHT = ("killed", "timeout")


def mutate(name, options):
    """Run mutmut on one module. Returns the mutated file, and the status of each mutant."""
    module, place = MODULES[name], ROOT / ".mutation" / name
    mutated_file = place / "mutants" / staged_path(module)
    earlier = _earlier_statuses(module, place) if options.survivors else {}
    left = [mutant for mutant, status in earlier.items() if status not in CAUGHT]
    if earlier and not left:
        return mutated_file, earlier
    stage(module, place)
    command = [sys.executable, Path(__file__).with_name("faults.py"), "run"]
    done = subprocess.run(
        [*command, "--max-children", str(options.workers), *left],
        cwd=place,
        env=os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(f"mutmut failed on {name}:\n{done.stdout[-3000:]}{done.stderr[-3000:]}")
    codes = survivors.exit_codes(mutated_file)
    statuses = earlier | {each: status_by_exit_code[codes[each]] for each in left or codes}
    if unclear := set(statuses.values()) - {*CAUGHT, "survived", "no tests"}:
        sys.exit(f"mutmut left mutants of {name} as {unclear}; see {place}")
    (place / "statuses.json").write_text(json.dumps(statuses))
    return mutated_file, statuses


def _earlier_statuses(module, place):
    """Of the last complete run, if the module has not changed since."""
    if not (place / "statuses.json").exists():
        return {}
    if (place / staged_path(module)).read_text() != exposed((ROOT / CORE / module).read_text()):
        return {}
    return json.loads((place / "statuses.json").read_text())


def main():
    parser = argparse.ArgumentParser(prog="tox -e mutation --", description=__doc__)
    parser.add_argument("modules", nargs="*", help="such as balls, passive.kato or all of decoy")
    parser.add_argument("--survivors", action="store_true", help="retry only what survived last")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    known = {*MODULES, *(name.partition(".")[0] for name in MODULES)}
    listed = survivors.listed_as_harmless()
    if unknown := {*options.modules} - known | listed.keys() - MODULES.keys():
        parser.error(f"the core has no module {', '.join(sorted(unknown))}")

    totals, start = Counter(), time.monotonic()
    for name in MODULES:
        if options.modules and not {name, name.partition(".")[0]} & {*options.modules}:
            continue
        mutated_file, statuses = mutate(name, options)
        left = [mutant for mutant, status in statuses.items() if status not in CAUGHT]
        found, excused = (
            Counter(survivors.described(mutated_file, left)),
            listed.get(name, Counter()),
        )
        counts = Counter(status for status in statuses.values() if status in CAUGHT)
        counts["harmless"] = (found & excused).total()
        for label, entries in (("SURVIVED", found - excused), ("STALE", excused - found)):
            counts[label] = entries.total()
            for function, change in entries.elements():
                print(f"{label} {name}:{function}  {change}")
        print(f"{name}: {_summary(len(statuses), counts)}", flush=True)
        totals += counts + Counter(mutants=len(statuses))
    print(f"In {time.monotonic() - start:.0f} s: {_summary(totals.pop('mutants'), totals)}")
    return 1 if totals["SURVIVED"] or totals["STALE"] else 0


def _summary(mutants, counts):
    return ", ".join([f"{mutants} mutants", *(f"{n} {label}" for label, n in counts.items() if n)])


if __name__ == "__main__":
    sys.exit(main())
