"""Text in from files in any usual encoding, and text out that is safe to show."""

import codecs
import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from hj_safety.errors import InputError

MAX_CHARACTERS = 8_000_000  # of a file, or of a line where each line stands alone

_UNDECODED = re.compile("[\udc80-\udcff]")  # the bytes that surrogateescape kept

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The whole file, with every kind of line end as a newline."""
    with _opened(path) as file:
        text = file.read(MAX_CHARACTERS + 1)
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path}: is larger than the limit of {MAX_CHARACTERS // 10**6} MB")
    _warn_unless_unicode(text, path)
    return _repaired(text)


def read_lines(path: Path) -> Iterator[tuple[int, str | None]]:
    """The number and text of each line that is not blank. None stands for one that is too long."""
    warned = False
    with _opened(path) as file:
        for number, line in enumerate(iter(lambda: file.readline(MAX_CHARACTERS), ""), start=1):
            if len(line) == MAX_CHARACTERS and not line.endswith("\n"):
                yield number, None
                while line and not line.endswith("\n"):
                    line = file.readline(MAX_CHARACTERS)
                continue
            warned = warned or _warn_unless_unicode(line, path)
            if line := _repaired(line).strip():
                yield number, line


def printable(text: object) -> str:
    """One line with no control characters, so that it cannot steer a terminal."""
    return "".join(
        letter if letter.isprintable() else letter.encode("unicode_escape").decode()
        for letter in str(text)
    )


@contextmanager
def _opened(path: Path) -> Iterator[TextIO]:
    try:
        with path.open("rb") as raw:
            encoding = _encoding(raw.peek(4)[:4])
            with io.TextIOWrapper(raw, encoding, errors="surrogateescape") as file:
                yield file
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: is not text, or is cut off inside a character") from None


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # These formats start with an ASCII character, so its zero bytes give a wide encoding away.
    zeros = tuple(byte == 0 for byte in start)
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get(zeros, "utf-8")  # type: ignore[arg-type]


def _warn_unless_unicode(text: str, path: Path) -> bool:
    """A file does not say which code page it is in, and a name is too short to tell by."""
    if not _UNDECODED.search(text) or "\0" in text:  # what is not text at all is refused later
        return False
    logging.getLogger(__name__).warning(
        "%s: is not UTF-8, so Windows-1252 was assumed; if names look wrong, save it as UTF-8",
        printable(path),
    )
    return True


def _repaired(text: str) -> str:
    """Reads what is not UTF-8 as Windows-1252. Keys and numbers are ASCII, so only names differ."""
    if _UNDECODED.search(text):
        text = text.encode(errors="surrogateescape").decode("cp1252", errors="replace")
    # Joined files have a byte-order mark on later lines too, and DOS ended files with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a")
