"""Bounded reading and atomic writing of files."""

import codecs
import os
import stat
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from .errors import InputError
from .limits import MAX_FILE_BYTES

StrPath = str | os.PathLike[str]

_LARGEST_OUTPUT = 256 * 2**20

# UTF-32 goes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def read_text(path: StrPath, max_bytes: int = MAX_FILE_BYTES) -> str:
    """A file's text with plain line ends, whatever Unicode encoding it was saved in.

    A legacy code page cannot be told from the bytes, so its non-ASCII characters become
    U+FFFD. That is harmless in a comment, and no key or number can contain it.
    """
    try:
        with open(path, "rb") as stream:
            data = stream.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {os.fspath(path)}: {_cause(error)}") from None
    if len(data) > max_bytes:
        raise InputError(f"found a file of over {max_bytes} bytes; allowed: at most {max_bytes}")
    text = data.decode(_encoding(data), errors="replace").lstrip("\ufeff")
    if "\0" in text or data.startswith(b"PK\x03\x04"):
        raise InputError("found binary data; allowed: a text file (save a spreadsheet as CSV)")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if data[offset::2].count(0) > len(data) // 4:
            return encoding
    return "utf-8"


def write_atomically(path: StrPath, content: str | bytes) -> None:
    """Write a whole file or leave what was there: never a part of it."""
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    try:
        _replace(Path(path), data)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {os.fspath(path)}: {_cause(error)}") from None


def require_writable(path: StrPath) -> None:
    """Find out before long work what `write_atomically` would, and change nothing."""
    name = os.fspath(path)
    try:
        folder = os.path.dirname(os.path.realpath(name))
        if not os.path.basename(name) or os.path.isdir(name) or not os.path.isdir(folder):
            raise ValueError("name a file in a folder that exists")
        with suppress(FileNotFoundError):
            mode = os.stat(name).st_mode
            if not os.access(name, os.W_OK):
                raise ValueError("it is write-protected")
            if not stat.S_ISREG(mode):
                return
        probe = _temporary_in(Path(folder))
        probe.touch(exist_ok=False)
        probe.unlink()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {name}: {_cause(error)}") from None


def require_replaceable(
    path: StrPath, loss: Callable[[str], str | None], switch: str = "overwrite=True"
) -> None:
    """Refuse to replace a file of whose text `loss` says, in words, what it holds."""
    if not os.path.isfile(path):
        return
    try:
        text = read_text(path, _LARGEST_OUTPUT)
    except InputError:
        is_readable = os.access(path, os.R_OK)
        found: str | None = "another kind of file" if is_readable else "data that you may not read"
    else:
        found = loss(text) if text.strip() else None
    if found:
        raise InputError(
            f"{os.fspath(path)} holds {found}, which this output would replace; name another "
            f"file, or pass {switch}"
        )


def _temporary_in(folder: Path) -> Path:
    return folder / f".{os.urandom(8).hex()}.tmp"


def _replace(path: Path, data: bytes) -> None:
    mode = path.stat().st_mode if path.exists() else None
    if mode is not None and not stat.S_ISREG(mode):
        # A rename would put a plain file in the place of a device or a pipe.
        path.write_bytes(data)
        return
    target = path.resolve()
    temporary = _temporary_in(target.parent)
    try:
        with open(temporary, "xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if mode is not None:
            temporary.chmod(stat.S_IMODE(mode))
        temporary.replace(target)
    finally:
        with suppress(FileNotFoundError):
            temporary.unlink()


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
