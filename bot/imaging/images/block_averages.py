"""Decoding a progressive JPEG at an eighth of its size, in very little memory.

libjpeg keeps all 64 coefficients of every 8x8 block, which is 88 MB for a 5K drawing. At an eighth, only each block's
average counts, and a progressive file has those in scans of their own (ITU-T T.81, G.1.2.1).
"""

import itertools
import math
import re
from array import array
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile

from bot.imaging.images import jpeg
from bot.imaging.picture import Damaged

BYTES_PER_BLOCK = 32
SECONDS_PER_BLOCK = 0.2e-6
_BLOCK_SIDE = 8
_MAX_CODE_BITS = 16
_MAX_VALUE_BITS = 15
_MAX_BYTES_PER_CODED_BLOCK = 4
_MIN_UNITS_PER_INTERVAL = 64  # between two restart markers, since each interval has a fixed cost
_RESTART_MARKER = re.compile(rb"\xff[\xd0-\xd7]")


@dataclass(frozen=True, eq=False)
class HuffmanTable:
    """A block is a code, and then a value of the length that the code stands for. Both go by its first 16 bits."""

    block_lengths: NDArray[np.uint8]
    value_lengths: NDArray[np.uint8]


def can_decode(header: JpegImageFile, data: bytes) -> bool:
    """Whether the file is of the usual progressive kind: Huffman-coded, and grey or YCbCr."""
    component_ids = bytes(component[0] for component in header.layer)
    is_ycbcr = header.mode == "RGB" and header.info.get("adobe_transform", 1) == 1 and component_ids != b"RGB"
    has_sampling = all(1 <= across <= 4 and 1 <= down <= 4 for _, across, down, _ in header.layer)
    has_tables = all(component[3] in header.quantization for component in header.layer)
    if not ((is_ycbcr or header.mode == "L") and has_sampling and has_tables):
        return False
    segments = list(jpeg.segments(data))
    is_huffman_coded = any(segment.kind == jpeg.PROGRESSIVE_FRAME for segment in segments)
    intervals = [int.from_bytes(segment.header) for segment in segments if segment.kind == jpeg.RESTART_INTERVAL]
    return is_huffman_coded and not any(0 < units < _MIN_UNITS_PER_INTERVAL for units in intervals)


def decode(header: JpegImageFile, data: bytes) -> Image.Image:
    """An image with a pixel for each block, for a file that `can_decode` accepts."""
    reader = _Reader(header)
    for segment, following in itertools.pairwise([*jpeg.segments(data), None]):
        assert segment
        if segment.kind == jpeg.HUFFMAN_TABLES:
            reader.read_tables(segment.header)
        elif segment.kind == jpeg.RESTART_INTERVAL:
            reader.restart_interval = int.from_bytes(segment.header)
        elif segment.kind == jpeg.SCAN and not segment.is_detail_scan:
            reader.read_scan(segment.header, data[segment.end : following.start if following else len(data)])
    return reader.image()


class _Component:
    """The block averages of one channel. They are stored in whole units: the blocks that cover the same pixels."""

    def __init__(self, blocks_per_unit: tuple[int, int], units: tuple[int, int], quantisation_step: int) -> None:
        self.across, self.down = blocks_per_unit
        self.quantisation_step = quantisation_step
        self.averages = np.zeros((units[1] * self.down, units[0] * self.across), np.int32)
        self.is_read = False


class _Reader:
    """The state of decoding, as a file's segments go by."""

    def __init__(self, header: JpegImageFile) -> None:
        self.restart_interval = 0
        self._size = header.size
        self._tables: dict[int, HuffmanTable] = {}
        self._unit_width = _BLOCK_SIDE * max(across for _, across, _, _ in header.layer)
        self._unit_height = _BLOCK_SIDE * max(down for _, _, down, _ in header.layer)
        self._units = math.ceil(header.width / self._unit_width), math.ceil(header.height / self._unit_height)
        self._components = {
            number: _Component((across, down), self._units, header.quantization[table][0])
            for number, across, down, table in header.layer
        }
        if len(self._components) != len(header.getbands()):
            raise Damaged

    def read_tables(self, body: bytes) -> None:
        while len(body) > _MAX_CODE_BITS:
            number = body[0]
            code_counts = body[1 : 1 + _MAX_CODE_BITS]
            end = 1 + _MAX_CODE_BITS + sum(code_counts)
            if number < 4:  # the others are for detail
                self._tables[number] = _huffman_table(code_counts, body[1 + _MAX_CODE_BITS : end])
            body = body[end:]

    def read_scan(self, header: bytes, coded: bytes) -> None:
        """Add a scan's bits: either the averages' high bits, or one more low bit of each."""
        numbers = header[1:-3:2]
        table_numbers = [both >> 4 for both in header[2:-3:2]]
        if not numbers or len(numbers) != len(table_numbers) or not set(numbers) <= self._components.keys():
            raise Damaged
        components = [self._components[number] for number in numbers]
        is_refinement, shift = divmod(header[-1], 16)

        # A scan of one component goes block by block. One of several takes a unit's blocks of each in turn.
        if len(components) == 1:
            columns, rows = map(math.ceil, self._extent_in_blocks(components[0]))
            shapes = [(1, 1)]
        else:
            columns, rows = self._units
            shapes = [(component.down, component.across) for component in components]
        block_counts = [math.prod(shape) for shape in shapes]

        intervals = []
        for bits, unit_count in self._intervals(coded, rows * columns):
            if is_refinement:
                intervals.append(_next_bits(bits, unit_count, block_counts))
            else:
                intervals.append(_high_bits(bits, unit_count, block_counts, self._tables_for(table_numbers)))

        for component, (down, across), *parts in zip(components, shapes, *intervals, strict=True):
            by_unit = np.concatenate(parts).reshape(rows, columns, down, across)
            by_position = by_unit.swapaxes(1, 2).reshape(rows * down, columns * across)
            component.averages[: rows * down, : columns * across] += by_position << shift
            component.is_read = True

    def image(self) -> Image.Image:
        if not any(component.is_read for component in self._components.values()):
            raise Damaged
        width, height = (math.ceil(side / _BLOCK_SIDE) for side in self._size)
        channels = []
        for component in self._components.values():
            levels = (component.averages * component.quantisation_step + _BLOCK_SIDE // 2) // _BLOCK_SIDE + 128
            channel = Image.fromarray(levels.clip(0, 255).astype(np.uint8))
            box_width = width * _BLOCK_SIDE * component.across / self._unit_width
            box_height = height * _BLOCK_SIDE * component.down / self._unit_height
            channels.append(channel.resize((width, height), Image.Resampling.BILINEAR, (0, 0, box_width, box_height)))
        if len(channels) == 1:
            return channels[0]
        return Image.merge("YCbCr", channels).convert("RGB")

    def _extent_in_blocks(self, component: _Component) -> tuple[float, float]:
        width, height = self._size
        return width * component.across / self._unit_width, height * component.down / self._unit_height

    def _tables_for(self, numbers: list[int]) -> list[HuffmanTable]:
        if not set(numbers) <= self._tables.keys():
            raise Damaged
        return [self._tables[number] for number in numbers]

    def _intervals(self, coded: bytes, unit_count: int) -> Iterator[tuple[bytes, int]]:
        """The bits between restart markers, each with how many units they hold. Those that are missing are empty."""
        units_per_interval = self.restart_interval or unit_count
        pieces = iter(_RESTART_MARKER.split(coded))
        for first in range(0, unit_count, units_per_interval):
            bits = next(pieces, b"").replace(b"\xff\0", b"\xff")
            yield bits, min(units_per_interval, unit_count - first)


def _huffman_table(code_counts: bytes, values: bytes) -> HuffmanTable:
    code_lengths = [length for length, count in enumerate(code_counts, 1) for _ in range(count)]
    block_lengths = np.full(1 << _MAX_CODE_BITS, _MAX_CODE_BITS, np.uint8)  # as it stays for the unused codes
    value_lengths = np.zeros(1 << _MAX_CODE_BITS, np.uint8)
    start = 0
    for code_length, value_length in zip(code_lengths, values, strict=False):
        end = start + (1 << (_MAX_CODE_BITS - code_length))
        if value_length > _MAX_VALUE_BITS or end > len(block_lengths):
            raise Damaged
        block_lengths[start:end] = code_length + value_length
        value_lengths[start:end] = value_length
        start = end
    return HuffmanTable(block_lengths, value_lengths)


def _high_bits(
    bits: bytes, unit_count: int, block_counts: list[int], tables: list[HuffmanTable]
) -> list[NDArray[np.int32]]:
    """Each component's values in a first scan, where each is coded as its difference from the one before."""
    tables_of_a_unit = [table for table, count in zip(tables, block_counts, strict=True) for _ in range(count)]
    differences = _differences(bits, tables_of_a_unit, unit_count)
    return [part.cumsum(dtype=np.int32) for part in _by_component(differences, block_counts)]


def _next_bits(bits: bytes, unit_count: int, block_counts: list[int]) -> list[NDArray[np.int32]]:
    """Each component's values in a later scan, which has a plain bit for each block."""
    enough_bits = bits.ljust(unit_count * sum(block_counts) // 8 + 1, b"\0")
    values = np.unpackbits(np.frombuffer(enough_bits, np.uint8), count=unit_count * sum(block_counts))
    return _by_component(values.astype(np.int32), block_counts)


def _by_component(values: NDArray[np.int32], block_counts: list[int]) -> list[NDArray[np.int32]]:
    units = values.reshape(-1, sum(block_counts))
    return [part.ravel() for part in np.hsplit(units, np.cumsum(block_counts)[:-1])]


def _differences(bits: bytes, tables_of_a_unit: list[HuffmanTable], unit_count: int) -> NDArray[np.int32]:
    """Undo the Huffman coding: a row for each unit. Past the end of a cut file, nothing differs."""
    bits = bits[: unit_count * len(tables_of_a_unit) * _MAX_BYTES_PER_CODED_BLOCK]
    # Item n is the eight bytes from byte n on, so it holds all of any block that starts in that byte.
    windows = np.ndarray(len(bits), ">u8", buffer=bits + bytes(8), strides=(1,))
    starts = _block_starts(windows, tables_of_a_unit, unit_count)
    differences = np.zeros((unit_count, len(tables_of_a_unit)), np.int32)
    for place, table in enumerate(tables_of_a_unit):
        its_starts = starts[place :: len(tables_of_a_unit)]
        differences[: len(its_starts), place] = _values_at(its_starts, windows, table)
    return differences


def _block_starts(
    windows: NDArray[np.uint64], tables_of_a_unit: list[HuffmanTable], unit_count: int
) -> NDArray[np.uint32]:
    """The bit at which each block starts. That depends on all blocks before it, so this is the one loop in Python."""
    lengths_by_table = {table: _lengths_at_each_bit(windows, table) for table in set(tables_of_a_unit)}
    lengths_of_a_unit = [lengths_by_table[table] for table in tables_of_a_unit]
    starts = array("I")
    position = 0
    with suppress(IndexError):  # the file is cut here
        for lengths in itertools.chain.from_iterable(itertools.repeat(lengths_of_a_unit, unit_count)):
            length = lengths[position]
            starts.append(position)
            position += length
    return np.frombuffer(starts, np.uint32)


def _lengths_at_each_bit(windows: NDArray[np.uint64], table: HuffmanTable) -> memoryview:
    """For each bit, how long a block would be that started there."""
    three_bytes = (windows >> 40).astype(np.uint32)
    lengths = np.empty((len(windows), 8), np.uint8)
    for bit in range(8):
        codes = (three_bytes >> (8 - bit)) & 0xFFFF
        lengths[:, bit] = table.block_lengths[codes]
    return memoryview(lengths.ravel())


def _values_at(starts: NDArray[np.uint32], windows: NDArray[np.uint64], table: HuffmanTable) -> NDArray[np.int32]:
    """The values of the blocks that start at these bits."""
    next_32_bits = ((windows[starts >> 3] << (starts & 7)) >> 32).astype(np.uint32)
    codes = next_32_bits >> _MAX_CODE_BITS
    all_ones = (np.int32(1) << table.value_lengths[codes]) - 1
    values = (next_32_bits >> (32 - table.block_lengths[codes])).astype(np.int32) & all_ones
    is_negative = 2 * values <= all_ones  # its first bit is 0
    return np.asarray(np.where(is_negative, values - all_ones, values), np.int32)
