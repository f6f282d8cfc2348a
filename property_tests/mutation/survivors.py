"""What mutmut found, under names that outlast unrelated edits."""

import ast
import json
import re
import tomllib
from collections import Counter
from itertools import takewhile
from pathlib import Path

HARMLESS = sorted(Path(__file__).parent.glob("*.toml"))
_CONTEXT_WORDS = 6
_LONGEST_CHANGE = 70


def exit_codes(mutated_file):
    """By mutmut's name of each mutant. None stands for one that was not run."""
    return json.loads(Path(f"{mutated_file}.meta").read_text())["exit_code_by_key"]


def described(mutated_file, mutants):
    """The function of each mutant, and its change."""
    nodes = ast.walk(ast.parse(mutated_file.read_text()))
    functions = {node.name: node for node in nodes if isinstance(node, ast.FunctionDef)}
    for mutant in mutants:
        name = mutant.rpartition(".")[2]
        stem = name.partition("__mutmut_")[0]
        old, new = (_text(functions[each]) for each in (f"{stem}__mutmut_orig", name))
        yield stem[2:].replace("ǁ", "."), change(old, new)


def _text(function):
    return "\n".join(map(ast.unparse, [function.args, *function.body]))


def change(old, new):
    """`before «old → new» after`, with a few words of the same line on each side."""
    old, new = (re.findall(r"\w+|[<>=!]=|\s+|.", text) for text in (old, new))
    start = _shared_words(old, new)
    shared = _shared_words(old[start:][::-1], new[start:][::-1])
    was, becomes = (_short("".join(each[start : len(each) - shared])) for each in (old, new))
    before = "".join(old[:start]).rpartition("\n")[2].lstrip().split(" ")[-_CONTEXT_WORDS:]
    after = "".join(old[len(old) - shared :]).partition("\n")[0].split(" ")[:_CONTEXT_WORDS]
    return f"{' '.join(before)}«{was} → {becomes}»{' '.join(after)}"


def _shared_words(old, new):
    return len(list(takewhile(bool, map(str.__eq__, old, new))))


def _short(text):
    text, half = re.sub(r"\s+", " ", text), _LONGEST_CHANGE // 2
    return text if len(text) <= _LONGEST_CHANGE else f"{text[:half]}…{text[-half:]}"


def listed_as_harmless():
    """For each module, its (function, change) pairs. An entry excuses one mutant."""
    listed = {}
    tables = (each for path in HARMLESS for each in tomllib.loads(path.read_text()).items())
    for place, reasons in tables:
        module, _, function = place.partition(":")
        changes = [(function, each) for group in reasons.values() for each in group]
        listed.setdefault(module, Counter()).update(changes)
    return listed
