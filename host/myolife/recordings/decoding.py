"""A text file of any size, encoding and line ending, as pieces of UTF-8 that end on a line feed."""

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from myolife.errors import InputError

PIECE_BYTES = 1 << 22
_LONGEST_LINE = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def _encoding(head: bytes) -> str | None:
    """None for UTF-8 and the legacy code pages, which agree on digits and separators."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[0:400:2], head[1:400:2]
    for zeros, others, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 > others.count(0):
            return name
    return None


def decode_line(line: bytes) -> str:
    try:
        text = line.decode()
    except UnicodeDecodeError:
        text = line.decode("cp1252", "replace")  # what Windows calls ANSI in the West
    # A logger that loses power leaves zeros; joined files leave their marks.
    return text.strip("\r\0\x1a\ufeff")


def pieces(path: Path, encoding: str | None, size: int) -> Iterator[tuple[bytes, float]]:
    """Each piece with the share of the file that has been read. Only the last may lack its end."""
    with path.open("rb") as raw:
        length = max(path.stat().st_size, 1)
        magic = raw.peek(8)
        opener = next((each for mark, each in _PACKED.items() if magic.startswith(mark)), None)
        file = opener(raw) if opener else raw
        try:
            for piece in _whole_lines(_utf8(file, encoding, size), path):
                yield piece, raw.tell() / length
        except (LookupError, UnicodeError) as error:
            raise InputError(f"{path}: {error}; name the right one with --encoding") from None
        except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
            raise InputError(f"{path}: cannot be read to its end: {error}") from None


def _utf8(file: Any, encoding: str | None, size: int) -> Iterator[bytes]:
    data = file.read(size)
    if encoding:
        b"0".decode(encoding, "ignore")  # refuses codecs that are not for text
    encoding = encoding or _encoding(data)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    while data:
        yield decoder.decode(data).encode() if decoder else data
        data = file.read(size)


def _whole_lines(chunks: Iterator[bytes], path: Path) -> Iterator[bytes]:
    rest = b""
    bare_returns = None
    for chunk in chunks:
        if bare_returns is None:
            bare_returns = bool(re.search(rb"\r[^\r\n]", chunk[:65_536]))
        if bare_returns:
            data, rest = rest + chunk, b""
            body = data.rstrip(b"\r")  # its line feed may be in the next chunk
            chunk = body.replace(b"\r\n", b"\n").replace(b"\r", b"\n") + data[len(body) :]
        if end := chunk.rfind(b"\n") + 1:
            yield rest + memoryview(chunk)[:end]
            rest = b""
        rest += chunk[end:]
        if len(rest) > _LONGEST_LINE:
            raise InputError(f"{path}: has no line ends, so it is not a table of samples")
    if rest:
        yield rest + b"\n" if rest.endswith(b"\r") else rest
