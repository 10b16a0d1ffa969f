"""From a path or stream to plain bytes: decompressed, bounded, and in an ASCII-based encoding."""

import codecs
import io
import json
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from gpusa.core import limits
from gpusa.errors import InputError

_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9](1AY|\x17rE)": "bz2", rb"\xfd7zXZ\x00": "lzma"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CHUNK = 1 << 22
# Real problem files shrink by less than 100 to 1.
_SUSPICIOUS_RATIO = 200
# Past both, the size is counted first, so that a decompression bomb is refused in little memory.
_SUSPICIOUS_BYTES = 1 << 26
ZIP_MAGIC = b"PK\x03\x04"
# How a workbook begins: xlsx, xlsb and ods are ZIP files, and xls is not.
WORKBOOK_MAGIC = ZIP_MAGIC, b"\xd0\xcf\x11\xe0"


def load(source: str | Path | IO[bytes] | IO[str]) -> bytes:
    """The content of a file or stream. `-` is standard input."""
    try:
        with ExitStack() as stack:
            if isinstance(source, str | Path):
                is_stdin = str(source) == "-"
                source = sys.stdin.buffer if is_stdin else stack.enter_context(_opened(source))
            data = _joined(_chunks(source))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    for magic, library in _COMPRESSIONS.items():
        if re.match(magic, data):
            return _decompressed(data, library)
    return data


def normalised(data: bytes, encoding: str | None = None) -> bytes:
    """Text without a byte-order mark, in which ASCII is ASCII and every line ends in a newline."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding := marked or encoding or _unmarked_utf16(data[:512]):
        try:
            data = data.decode(encoding).encode()
        except LookupError:
            raise InputError(f"{encoding!r} is not a known encoding") from None
        except UnicodeError as error:
            raise InputError(f"is not valid {encoding} text: {error}") from None
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (place := data.find(b"\0")) >= 0:
        raise InputError(f"line {line_at(data, place)}: this is binary data, not a text file")
    return data


def decoded(data: bytes) -> tuple[str, tuple[str, ...]]:
    """The text, and a notice if its encoding had to be assumed."""
    try:
        return data.decode(), ()
    except UnicodeDecodeError as error:
        notice = (
            f"Line {line_at(data, error.start)} is not UTF-8, so such bytes were read as "
            "Windows-1252. If names look wrong, give --encoding."
        )
    return data.decode(errors="gpusa.windows"), (notice,)


def parsed_json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON: {error}") from None


def as_utf8(data: bytes) -> tuple[bytes, tuple[str, ...]]:
    if data.isascii():
        return data, ()
    text, notices = decoded(data)
    return text.encode() if notices else data, notices


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Byte by byte, so that one stray byte does not garble the UTF-8 around it."""
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("gpusa.windows", _as_windows)


def line_at(data: bytes, position: int) -> int:
    return data.count(b"\n", 0, position) + 1


def too_large() -> InputError:
    return InputError(f"holds more than the limit of {limits.MOST_BYTES:,} bytes, decompressed")


def _opened(path: str | Path) -> IO[bytes]:
    if Path(path).stat().st_size > limits.MOST_BYTES:
        raise too_large()
    return Path(path).open("rb")


def _chunks(stream: IO[bytes] | IO[str]) -> Iterator[bytes]:
    total = 0
    while chunk := stream.read(_CHUNK):
        total += len(chunk)
        if total > limits.MOST_BYTES:
            raise too_large()
        yield chunk.encode() if isinstance(chunk, str) else chunk


def _joined(chunks: Iterator[bytes]) -> bytes:
    buffer = io.BytesIO()
    buffer.writelines(chunks)
    return buffer.getvalue()


def _decompressed(data: bytes, library: str) -> bytes:
    def chunks() -> Iterator[bytes]:
        with import_module(library).open(io.BytesIO(data)) as stream:
            yield from _chunks(stream)

    buffer = io.BytesIO()
    try:
        stream = chunks()
        for chunk in stream:
            buffer.write(chunk)
            if buffer.tell() > max(_SUSPICIOUS_BYTES, _SUSPICIOUS_RATIO * len(data)):
                for _ in stream:
                    pass
                return _joined(chunks())
    except (InputError, MemoryError):
        raise
    except EOFError:
        raise InputError(f"the compressed data is cut off after {len(data):,} bytes") from None
    except Exception as error:  # Each library has its own error type.
        if "memory" in str(error).lower():
            raise MemoryError from None
        raise InputError(f"the compressed data is damaged: {error}") from None
    return buffer.getvalue()


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[0::2], head[1::2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 8:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 8 else None
