"""The one thing about an AVIF that Pillow does not tell: whether it is HDR or of a wide gamut."""

import struct
from collections.abc import Iterator
from contextlib import suppress

from bot.imaging.content import Content
from bot.imaging.hdr import Signal

_MAX_HEADER_BYTES = 1 << 20
_BOX_HEAD_BYTES = 8
_VERSION_AND_FLAGS_BYTES = 4


def signal(data: Content) -> Signal | None:
    """The primary image's signal. A photo with a gain map has others, for images that most viewers never show."""
    with suppress(KeyError, IndexError, struct.error):
        top_level = dict(_boxes(data[:_MAX_HEADER_BYTES]))
        meta = dict(_boxes(top_level[b"meta"][_VERSION_AND_FLAGS_BYTES:]))
        primary_item = int.from_bytes(meta[b"pitm"][_VERSION_AND_FLAGS_BYTES:])
        item_properties = dict(_boxes(meta[b"iprp"]))
        properties = list(_boxes(item_properties[b"ipco"]))
        for number in _property_numbers(primary_item, item_properties[b"ipma"]):
            kind, body = properties[number - 1]
            if number and kind == b"colr" and body.startswith(b"nclx"):
                return Signal(*struct.unpack_from(">HH", body, len(b"nclx")))
    return None


def _boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The kind and the body of each box."""
    position = 0
    while True:
        size = int.from_bytes(data[position : position + 4])
        if size < _BOX_HEAD_BYTES:
            return
        body_start = position + _BOX_HEAD_BYTES
        yield data[position + 4 : body_start], data[body_start : position + size]
        position += size


def _property_numbers(item: int, table: bytes) -> list[int]:
    """The numbers, counted from 1, of the properties that an `ipma` box gives an item."""
    has_wide_items = table[0] > 0
    has_wide_numbers = table[3] & 1
    entry = struct.Struct(">IB" if has_wide_items else ">HB")
    number = struct.Struct(">H" if has_wide_numbers else ">B")
    number_mask = 0x7FFF if has_wide_numbers else 0x7F  # the top bit says whether the property is essential

    position = _VERSION_AND_FLAGS_BYTES + 4  # past the count of entries
    while True:
        owner, count = entry.unpack_from(table, position)
        start = position + entry.size
        position = start + count * number.size
        if owner == item:
            return [value & number_mask for (value,) in number.iter_unpack(table[start:position])]
