"""Undoes a request's Content-Encoding as the body arrives."""

import asyncio
import zlib
from collections.abc import AsyncIterator

from starlette.requests import Request

from covregret.errors import MalformedError, UnsupportedError
from covregret.limits import Limits
from covregret.text import quoted

#: Bytes unzipped at a time: about a millisecond's work, after which the limits are checked and other requests go on.
PIECE = 2**18
_GZIP_FORMAT = zlib.MAX_WBITS | 16


class UnknownEncodingError(UnsupportedError):
    status, title = 415, "Encoding not supported"


def decoded(request: Request, chunks: AsyncIterator[bytes], limits: Limits) -> AsyncIterator[bytes]:
    header = ",".join(request.headers.getlist("content-encoding"))
    encodings = [name for name in header.lower().replace(",", " ").split() if name != "identity"]
    if not encodings:
        return chunks
    if encodings in (["gzip"], ["x-gzip"]):
        return _unzipped(chunks, limits)
    raise UnknownEncodingError(f"The Content-Encoding {quoted(header)} cannot be read; use gzip, once, or none.")


async def _unzipped(chunks: AsyncIterator[bytes], limits: Limits) -> AsyncIterator[bytes]:
    member, zipped_size, size = zlib.decompressobj(_GZIP_FORMAT), 0, 0
    async for rest in chunks:
        zipped_size += len(rest)
        limits.require_bytes(zipped_size, "the body")
        while rest:
            if member.eof:  # gzip files may be joined end to end
                member = zlib.decompressobj(_GZIP_FORMAT)
            try:
                piece = member.decompress(rest, PIECE)
            except zlib.error:
                raise MalformedError(
                    "The body is not the gzip that Content-Encoding says, or is damaged; zip it, or drop that header."
                ) from None
            size += len(piece)
            limits.require_bytes(size, "the body, once unzipped,")
            yield piece
            rest = member.unused_data if member.eof else member.unconsumed_tail
            await asyncio.sleep(0)
    if zipped_size and not member.eof:
        raise MalformedError("The gzip body is cut short; send all of it.")
