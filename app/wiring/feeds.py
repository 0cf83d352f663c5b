"""Feeds: bulk arrays that reach the browser over binary routes, never as JSON.

A response is a little-endian uint32 length, that many bytes of JSON, and the arrays, each on an
8-byte boundary. In the JSON, ``{"$array": dtype, "shape": …, "offset": …}`` stands for an array.
"""

import json
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from flask import Response, abort, request
from nibabel.orientations import io_orientation

from boldscope.app.page import Page
from boldscope.app.wiring.answers import answer
from boldscope.app.wiring.scopes import scoped
from boldscope.compute.arrays import Array
from boldscope.compute.grid import Volume

Feed = Callable[[Page], Any]

_FEEDS: dict[str, Feed] = {}
_CHUNK_BYTES = 1 << 20
_LARGEST_CACHED_BYTES = 100_000_000  # a browser holds a second copy of what it may cache
_NARROWER = {"float64": "float32", "int64": "int32", "uint64": "uint32", "bool": "uint8"}


def feed(name: str) -> Callable[[Feed], Feed]:
    """Serve a function's tree of dicts, dataclasses, lists and arrays at ``arrays/<name>``."""

    def register(function: Feed) -> Feed:
        _FEEDS[name] = scoped(name, function)
        return function

    return register


def serve_feed(name: str) -> Response:
    """Answer a request for a feed. The browser may keep it, and revalidates by ETag."""
    if name not in _FEEDS:
        abort(404)
    content, report = answer(_FEEDS[name], request.query_string.decode("latin-1"))
    parts = pack({"answer": report, "content": content})
    size = sum(len(part) for part in parts)
    response = Response(_chunks(parts), mimetype="application/octet-stream")
    response.content_length = size
    response.headers["X-Bundle-Bytes"] = str(size)  # a proxy that compresses drops the length
    if size > _LARGEST_CACHED_BYTES:
        response.cache_control.no_store = True
        return response
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    response.set_etag(f"{size:x}-{checksum:x}")
    response.cache_control.private = response.cache_control.no_cache = True
    response.make_conditional(request)
    return response


def pack(tree: Any) -> list[memoryview]:
    """Encode a tree as the parts of one response, without copying its arrays."""
    blocks: list[memoryview] = []

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            array: Array = value.astype(
                _NARROWER.get(value.dtype.name, value.dtype.name), copy=False
            )
            offset = sum(len(block) for block in blocks)
            blocks.append(array.ravel().view(np.uint8).data)
            blocks.append(memoryview(bytes(-array.nbytes % 8)))
            return {"$array": array.dtype.name, "shape": array.shape, "offset": offset}
        if isinstance(value, Volume):
            return encode(_volume(value))
        if is_dataclass(value):
            return {field.name: encode(getattr(value, field.name)) for field in fields(value)}
        if isinstance(value, dict):
            return {key: encode(item) for key, item in value.items()}
        if isinstance(value, tuple | list):
            return [encode(item) for item in value]
        plain = value.item() if isinstance(value, np.generic) else value
        return None if isinstance(plain, float) and not np.isfinite(plain) else plain

    header = json.dumps(encode(tree)).encode()
    header += b" " * (-(4 + len(header)) % 8)
    return [memoryview(struct.pack("<I", len(header)) + header), *blocks]


def _volume(volume: Volume) -> dict[str, Any]:
    """Describe a volume so that the browser finds the voxel that ``Grid.nearest`` finds."""
    to_voxel = np.linalg.inv(volume.grid.affine).ravel().tolist()
    nudge = (1e-4 * io_orientation(volume.grid.affine)[:, 1]).tolist()
    return {"to_voxel": to_voxel, "nudge": nudge, "data": volume.data}


def _chunks(parts: list[memoryview]) -> Iterator[bytes]:
    for part in parts:
        for start in range(0, len(part), _CHUNK_BYTES):
            yield bytes(part[start : start + _CHUNK_BYTES])
