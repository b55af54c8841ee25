"""The one place where bytes become text."""

import codecs
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from stowplan.errors import InvalidInputError

MAX_FILE_BYTES = 2**30
STANDARD_INPUT = Path("-")

_CHUNK_BYTES = 2**20
_OPENING_FENCE = re.compile(r"\s*```\w*(?= *\n)")
# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@contextmanager
def naming_file(path: Path) -> Iterator[None]:
    """Put the file's name before any complaint about its content."""
    try:
        yield
    except InvalidInputError as error:
        name = "standard input" if path == STANDARD_INPUT else path
        raise type(error)(f"{name}: {error}") from None


def read_text(path: Path) -> str:
    """The text of a file, or of standard input for `-`, with every line ending as `\\n`."""
    content = bytearray()
    try:
        with nullcontext(sys.stdin.buffer) if path == STANDARD_INPUT else path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                content += chunk
                if len(content) > MAX_FILE_BYTES:
                    raise InvalidInputError(f"is larger than {MAX_FILE_BYTES:,} bytes")
    except OSError as error:
        raise InvalidInputError(f"cannot be read: {error.strerror}") from None
    return _unfenced(_decode(content))


def _unfenced(text: str) -> str:
    """Without the Markdown fence that came along from a page or a chat. Line numbers stay."""
    opening = _OPENING_FENCE.match(text)
    if opening and (body := text[opening.end() :].rstrip()).endswith("\n```"):
        return "\n" * opening[0].count("\n") + body.removesuffix("```")
    return text


def _decode(content: bytearray) -> str:
    encoding = _encoding_of(bytes(content[:4]))
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InvalidInputError(
            f"line {line} is not {encoding.upper()} text; save the file as UTF-8"
        ) from None
    if "\0" in text:
        raise InvalidInputError("is not a text file; save it as UTF-8 text")
    # DOS tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(start: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    # Every format here starts with an ASCII character, whose zero byte gives UTF-16 away.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(start.find(b"\0"), "utf-8")
