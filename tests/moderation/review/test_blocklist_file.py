import gzip
import hashlib
import struct
import tracemalloc
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bot.imaging.picture import Picture
from bot.matching import MAX_ENTRIES, as_flagged, is_signature, signature_of
from bot.matching.fingerprint import fingerprint
from bot.moderation.review.blocklist_file import (
    MAGIC,
    MAX_BYTES,
    BadFile,
    BlocklistFile,
    Damaged,
    NotABlocklist,
    TooLarge,
    TooNew,
    read,
    split,
    write,
)
from tests.stage import art

SIGNATURE = signature_of(Picture((art.calm(),)))
SIGNATURES = [b"", fingerprint(art.calm()), SIGNATURE, as_flagged(SIGNATURE)]
entries = st.lists(st.tuples(st.binary(min_size=32, max_size=32).map(bytes.hex), st.sampled_from(SIGNATURES)))
SAMPLE = write(BlocklistFile([(f"{number:064x}", each) for number, each in enumerate(SIGNATURES)]))


def sealed(body):
    """A file with a true checksum, whatever it holds."""
    return MAGIC + body + hashlib.sha256(MAGIC + body).digest()


def header(version=1, part=1, parts=1, count=0):
    return struct.pack(">4H", version, part, parts, count)


def test_version_1_is_laid_out_as_documented():
    content = b"Purrview blocklist\n" + bytes.fromhex("0001 0002 0003 0001" + "ab" * 32 + "000000e0" + "5a" * 224)
    data, file = content + hashlib.sha256(content).digest(), BlocklistFile([("ab" * 32, b"Z" * 224)], 2, 3)
    assert (write(file), read(data)) == (data, file)


@given(entries)
def test_what_is_written_is_read_back(listed):
    assert read(write(BlocklistFile(listed))).entries == listed


@given(entries, st.integers(40_000, 200_000))
def test_parts_fit_the_limit_and_hold_every_entry_once(listed, limit):
    by_name = dict(listed)
    parts = split([(name, len(signature)) for name, signature in by_name.items()], limit)
    assert [name for part in parts for name in part] == list(by_name)
    assert all(len(write(BlocklistFile([(name, by_name[name]) for name in part]))) <= limit for part in parts)


def test_a_part_is_filled_to_the_last_byte():
    sizes = [(f"{number:064x}", len(each)) for number, each in enumerate(SIGNATURES)]
    assert [len(split(sizes, limit)) for limit in (len(SAMPLE), len(SAMPLE) - 1)] == [1, 2]


@given(st.integers(len(MAGIC), len(SAMPLE) - 1), st.integers(1, 255))
def test_any_changed_byte_is_called_damage(position, change):
    data = bytearray(SAMPLE)
    data[position] ^= change
    with pytest.raises(Damaged):
        read(bytes(data))


@given(st.integers(len(MAGIC), len(SAMPLE) - 1))
def test_a_file_cut_anywhere_is_called_damaged(length):
    with pytest.raises(Damaged):
        read(SAMPLE[:length])


@given(st.integers(0, 400) | st.integers(0, len(SAMPLE)), st.integers(0, 40), st.binary(max_size=40))
def test_a_forged_file_is_refused_or_holds_only_what_the_matcher_accepts(position, removed, inserted):
    body = SAMPLE[len(MAGIC) : -32]
    data = sealed(body[:position] + inserted + body[position + removed :])
    with suppress(BadFile):
        file = read(data)
        assert write(file) == data
        assert all(is_signature(signature) for _, signature in file.entries if signature)


@given(st.binary())
def test_arbitrary_bytes_are_not_a_blocklist(data):
    with pytest.raises(NotABlocklist):
        read(data)


@pytest.mark.parametrize(
    ("data", "error"),
    [
        pytest.param(b"name,hash\n1,2\n", NotABlocklist, id="csv"),
        pytest.param(gzip.compress(SAMPLE), NotABlocklist, id="compressed"),
        pytest.param(SAMPLE.replace(b"\n", b"\r\n", 1), NotABlocklist, id="saved as text"),
        pytest.param(SAMPLE + SAMPLE, Damaged, id="two joined"),
        pytest.param(sealed(b""), Damaged, id="no header"),
        pytest.param(sealed(header(version=0)), Damaged, id="version 0"),
        pytest.param(sealed(header(part=3, parts=2)), Damaged, id="part 3 of 2"),
        pytest.param(sealed(header(count=1)), Damaged, id="missing entry"),
        pytest.param(sealed(header() + b"x"), Damaged, id="bytes to spare"),
        pytest.param(write(BlocklistFile([("ab" * 32, b"no signature")])), Damaged, id="bad signature"),
        pytest.param(sealed(header(version=2) + b"anything"), TooNew, id="version 2"),
        pytest.param(write(BlocklistFile([("ab" * 32, b"")] * (MAX_ENTRIES + 1))), TooLarge, id="too many"),
        pytest.param(sealed(bytes(MAX_BYTES)), TooLarge, id="too long"),
    ],
)
def test_a_refusal_names_its_cause(data, error):
    with pytest.raises(error, match="Nothing was imported"):
        read(data)


def test_a_length_that_a_file_claims_takes_no_memory():
    data = sealed(header(count=1) + bytes(32) + b"\xff\xff\xff\xff")
    tracemalloc.start()
    try:
        with pytest.raises(Damaged):
            read(data)
        assert tracemalloc.get_traced_memory()[1] < 1 << 20
    finally:
        tracemalloc.stop()
