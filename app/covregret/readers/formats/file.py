"""A file's bytes. Its format is told from its content, never from its name."""

import codecs
import gzip
import io
import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from covregret.errors import InvalidInputError, MalformedError
from covregret.job import current_job
from covregret.notices import Notice
from covregret.text import counted, listed, quoted

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
ZIP_MAGIC, GZIP_MAGIC = b"PK\x03\x04", b"\x1f\x8b"
#: Enough text to show the zero bytes of UTF-16 that has no byte-order mark.
SAMPLE_BYTES = 2000
_ZIP_FAULTS = (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile)


@dataclass(frozen=True)
class File:
    content: bytes


def as_file(sent: Any) -> File | None:
    """Only a path object opens a file. A request holds nothing but JSON and bytes, so it never can."""
    if not isinstance(sent, os.PathLike):
        return sent if isinstance(sent, File) else None
    try:
        return File(Path(sent).read_bytes())
    except OSError as error:
        raise InvalidInputError(f"{str(sent)!r} cannot be read ({error.strerror}); check the path.") from None


def _read_within_limit(stream: IO[bytes] | gzip.GzipFile, field: str) -> bytes:
    """Measures first, so that a file past the limit is refused before it is held."""
    size = 0
    while chunk := stream.read(2**22):
        size += len(chunk)
        current_job().limits.require_bytes(size, f"{field}, once unzipped,", field)
    stream.seek(0)
    return stream.read(size)


def unzipped(content: bytes, field: str) -> bytes:
    """Opens gzip, and a zip of one file. A workbook is left as it is, once its size is checked."""
    try:
        if content.startswith(GZIP_MAGIC):
            content = _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(content)), field)
        if not content.startswith(ZIP_MAGIC):
            return content
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [
                member for member in archive.infolist() if not member.is_dir() and "__MACOSX" not in member.filename
            ]
            size = sum(member.file_size for member in members)
            current_job().limits.require_bytes(size, f"{field}, once unzipped,", field)
            names = [member.filename for member in members]
            if any(name == "content.xml" or name.startswith("xl/") for name in names):
                return content
            if len(members) != 1:
                raise MalformedError(
                    f"{field} is a zip of {counted(len(names), 'file')} ({listed(names)}); "
                    "unzip it, and send the one that you need.",
                    field,
                )
            inner = _read_within_limit(archive.open(members[0]), field)
    except _ZIP_FAULTS:
        raise MalformedError(f"{field} is a damaged or locked zip file; send it again, or unzipped.", field) from None
    if inner.startswith(ZIP_MAGIC):
        raise MalformedError(f"{field} is a zip file inside a zip file; send the inner one.", field)
    return inner


def _encoding_of(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:SAMPLE_BYTES]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def as_utf8(content: bytes, field: str, stated: str | None, notices: list[Notice]) -> tuple[bytes, str]:
    """The text in UTF-8, and the encoding that it came in."""
    encoding = _encoding_of(content) or stated
    if encoding is None:
        try:
            if not content.isascii():
                content.decode()
        except UnicodeDecodeError:
            message = f"{field} is not UTF-8 and was read as Windows-1252; if its names look wrong, set read.encoding."
            notices.append(Notice(code="encoding_assumed", message=message))
            return content.decode("cp1252", "replace").encode(), "cp1252"
        return content, "utf-8"
    try:
        return content.decode(encoding).encode(), encoding
    except (ValueError, LookupError):
        raise MalformedError(
            f"{field} cannot be read as {quoted(encoding)}; save it as UTF-8, or correct read.encoding.", field
        ) from None
