"""`check` on several files, or on a page. A bad certificate loses no other."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from qkdcert.records import InputError

from .. import summaries
from ..certificate_files import ONLY_EMBEDDED, Source
from ..checker.checking import Outcome, check
from . import output
from .check_view import as_json, print_outcome, status_of


@dataclass(frozen=True)
class _Entry:
    file: str
    embedded: int | None
    result: Outcome | InputError

    @property
    def label(self) -> str:
        if isinstance(self.result, InputError):
            return "bad input"
        if not self.result.accepted:
            return "rejected"
        return "outdated" if self.result.outdated else summaries.label(self.result.certificate)


def check_several(sources: Sequence[Source], wants_json: bool, verbose: bool) -> int:
    entries = list(map(_checked, sources))
    errors = [entry.result for entry in entries if isinstance(entry.result, InputError)]
    results = [entry.result for entry in entries if isinstance(entry.result, Outcome)]
    if len(entries) == 1 and errors:
        raise errors[0]
    if wants_json:
        documents = list(map(_document, entries))
        accepted = not errors and all(result.accepted for result in results)
        several = {"accepted": accepted, "certificates": documents}
        output.print_json(documents[0] if len(entries) == 1 else several)
    else:
        _print(entries, verbose)
    for error in errors:
        output.print_error(str(error))
    return output.BAD_INPUT if errors else output.worst(map(status_of, results))


def _checked(source: Source) -> _Entry:
    try:
        return _Entry(source.file, source.embedded, check(source.read()))
    except InputError as error:
        return _Entry(source.file, source.embedded, error)


def _document(entry: _Entry) -> dict[str, object]:
    document: dict[str, object] = {"file": entry.file}
    if entry.embedded:
        document |= {"embedded": entry.embedded, "note": ONLY_EMBEDDED}
    if isinstance(entry.result, InputError):
        return document | {"accepted": False, "error": str(entry.result)}
    return document | as_json(entry.result)


def _print(entries: list[_Entry], verbose: bool) -> None:
    """The note on pages comes first and last, so that neither end of the output lacks it."""
    has_page = any(entry.embedded for entry in entries)
    if len(entries) > 1:
        tally = sorted(Counter(entry.label for entry in entries).items())
        output.say(", ".join(f"{count} {label.upper()}" for label, count in tally))
    if has_page:
        output.say(ONLY_EMBEDDED)
    for number, entry in enumerate(entries, 1):
        place = f"certificate {entry.embedded} in " if entry.embedded else ""
        heading = f"== {number} of {len(entries)}: {place}"
        name = output.quoted_lines(entry.file, output.WIDTH - len(heading))
        print(f"\n{heading}" + f"\n{' ' * len(heading)}".join(name))
        if isinstance(entry.result, InputError):
            output.say("BAD INPUT: nothing was checked.")
        else:
            print_outcome(entry.result, verbose)
    if has_page:
        print()
        output.say(ONLY_EMBEDDED)
