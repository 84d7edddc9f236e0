"""Text in from files in any usual encoding, and text out that is safe to show."""

import io
import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from charset_normalizer import from_bytes

from hj_safety.errors import InputError

MAX_CHARACTERS = 8_000_000  # of a file, or of a line where each line stands alone

_WIDEST = 4  # bytes of one character
# Windows-1252 leaves five bytes undefined. Code page 850 takes any, so no name keeps a file shut.
_CODE_PAGES = {"cp1252": "Windows-1252", "cp850": "code page 850"}
_WIDE = ["utf_32", "utf_32_le", "utf_32_be", "utf_16", "utf_16_le", "utf_16_be"]
_PREFERRED = ["utf_8", *_CODE_PAGES, *_WIDE]
_USUAL_START = re.compile("\ufeff?[\x01-\x7f](?!\0)")  # of YAML and of JSON


def read_text(path: Path) -> str:
    """The whole file, with every kind of line end as a newline."""
    most_bytes = _WIDEST * (MAX_CHARACTERS + 1)
    with _opened(path) as file:
        data = file.read(most_bytes + 1)
    too_large = InputError(f"{path}: is larger than the limit of {MAX_CHARACTERS // 10**6} MB")
    if len(data) > most_bytes:
        raise too_large
    text, encoding = _decoded(data)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if len(text) > MAX_CHARACTERS:
        raise too_large
    _warn_of_code_page(encoding, text, path)
    return text


def read_lines(path: Path) -> Iterator[tuple[int, str | None]]:
    """The number and text of each line that is not blank. None stands for one that is too long."""
    for number, line in lines_as_saved(path):
        if (text := line and line.strip()) != "":
            yield number, text


def lines_as_saved(path: Path, *, quietly: bool = False) -> Iterator[tuple[int, str | None]]:
    """As `read_lines`, but every line, with its spaces and with its end as a newline.

    Each line is decoded by itself, since such a file may be of any size, or joined from several.
    `quietly` is for a first look, which does not warn of a code page.
    """
    warned = quietly
    with _opened(path) as raw:
        # This only says how a line's end is written. The bytes of each line are kept as they are.
        _, layout = _decoded(raw.peek(_WIDEST)[:_WIDEST])
        file = io.TextIOWrapper(raw, layout, errors="surrogateescape")
        for number, line in enumerate(iter(lambda: file.readline(MAX_CHARACTERS), ""), start=1):
            if len(line) == MAX_CHARACTERS and not line.endswith("\n"):
                yield number, None
                while line and not line.endswith("\n"):
                    line = file.readline(MAX_CHARACTERS)
                continue
            text = _without_marks(line)
            if layout not in _WIDE and not line.isascii():
                text, encoding = _decoded(line.encode(layout, errors="surrogateescape"))
                warned = warned or _warn_of_code_page(encoding, text, path)
            yield number, text


def printable(text: object) -> str:
    """One line with no control characters, so that it cannot steer a terminal."""
    return "".join(
        letter if letter.isprintable() else letter.encode("unicode_escape").decode()
        for letter in str(text)
    )


@contextmanager
def _opened(path: Path) -> Iterator[io.BufferedReader]:
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: is not text, or is cut off inside a character") from None


def _decoded(data: bytes) -> tuple[str, str]:
    """The text, and the name of its encoding.

    The library gives the readings in which every byte is valid. Its own ranking is made for prose:
    it takes some short UTF-8 files for Windows-1252, and some Windows files for UTF-16.
    So it gets only four bytes to judge, may reject nothing as odd, and our order decides.
    """
    matches = from_bytes(
        data,
        steps=1,
        chunk_size=_WIDEST,
        threshold=math.inf,
        cp_isolation=_PREFERRED,
        preemptive_behaviour=False,
    )
    # It files a reading under another with the same hash, even if their texts differ.
    readings = [it for match in matches for it in (match, *match.submatch)]
    reading = min(
        readings, key=lambda it: (not _USUAL_START.match(str(it)), _PREFERRED.index(it.encoding))
    )
    return _without_marks(str(reading)), reading.encoding


def _without_marks(text: str) -> str:
    """Joined files have a byte-order mark on later lines too, and DOS ended files with Ctrl-Z."""
    return text.lstrip("\ufeff").rstrip("\x1a")


def _warn_of_code_page(encoding: str, text: str, path: Path) -> bool:
    """A file does not say which code page it is in, and a name is too short to tell by."""
    if encoding not in _CODE_PAGES or "\0" in text:  # what is not text at all is refused later
        return False
    logging.getLogger(__name__).warning(
        "%s: is not UTF-8, so %s was assumed; if names look wrong, save it as UTF-8",
        printable(path),
        _CODE_PAGES[encoding],
    )
    return True
