"""The unit of every exchange with Node: two lengths, a JSON header and a body. frames.ts is the other side."""

import json
import struct
from collections.abc import Iterator
from typing import IO, Any

Header = dict[str, Any]

_LENGTHS = struct.Struct(">II")


def pack(header: Header, body: bytes = b"") -> bytes:
    text = json.dumps(header).encode()
    return b"".join((_LENGTHS.pack(len(text), len(body)), text, body))


def read_frames(stream: IO[bytes]) -> Iterator[tuple[Header, bytes]]:
    """Stops at the end of the stream, even within a frame. A caller that needs more must notice."""
    while len(lengths := stream.read(_LENGTHS.size)) == _LENGTHS.size:
        header_size, body_size = _LENGTHS.unpack(lengths)
        header, body = stream.read(header_size), stream.read(body_size)
        if len(header) < header_size or len(body) < body_size:
            return
        yield json.loads(header), body
