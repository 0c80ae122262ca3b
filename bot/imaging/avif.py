"""The one thing about an AVIF that Pillow does not tell: whether it is HDR or of a wide gamut."""

import struct
from collections.abc import Iterator
from contextlib import suppress

from bot.imaging.content import Content
from bot.imaging.hdr import Signal

_HEADER = 1 << 20


def signal(data: Content) -> Signal | None:
    """That of the primary image. A photo with a gain map has others, for images that most viewers never show."""
    with suppress(KeyError, IndexError, struct.error):
        meta = dict(_boxes(dict(_boxes(data[:_HEADER]))[b"meta"][4:]))
        item_properties = dict(_boxes(meta[b"iprp"]))
        properties = list(_boxes(item_properties[b"ipco"]))
        for number in _properties_of(int.from_bytes(meta[b"pitm"][4:]), item_properties[b"ipma"]):
            kind, body = properties[number - 1]
            if number and kind == b"colr" and body.startswith(b"nclx"):
                return Signal(*struct.unpack_from(">HH", body, 4))
    return None


def _boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = 0
    while (size := int.from_bytes(data[at : at + 4])) >= 8:
        yield data[at + 4 : at + 8], data[at + 8 : at + size]
        at += size


def _properties_of(item: int, table: bytes) -> tuple[int, ...]:
    """Their numbers, counted from 1, in an `ipma` box."""
    entry = struct.Struct(">IB" if table[0] else ">HB")
    code, width, mask = ("H", 2, 0x7FFF) if table[3] & 1 else ("B", 1, 0x7F)
    at = 8
    while True:
        owner, count = entry.unpack_from(table, at)
        if owner == item:
            return tuple(number & mask for number in struct.unpack_from(f">{count}{code}", table, at + entry.size))
        at += entry.size + count * width
