"""Files with much that a decoder has no use for, and the trimming of it."""

import struct
import zlib
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bot.imaging.content import Chunks
from bot.imaging.decode import decode, inspect
from bot.imaging.images import jpeg, png, streaming
from tests.imaging.conftest import picture_of, refusals_allowed
from tests.imaging.test_shrink import difference
from tests.stage import art

HISTORY = zlib.compress(b"<rdf:li>an ancestor</rdf:li>" * 800_000)
AFTER_THE_HEADER = 33
BEFORE_THE_END = -12
SMALL = art.calm((48, 32))
PROGRESSIVE = art.saved(SMALL, "JPEG", progressive=True)
PNGS = [art.saved(SMALL.convert(mode)) for mode in ("RGB", "RGBA", "P", "L", "1")]


def chunk(kind, body):
    return struct.pack(">I4s", len(body), kind) + body + struct.pack(">I", zlib.crc32(kind + body))


def inserted(file, place, more):
    return file[:place] + more + file[place:]


@pytest.mark.parametrize("size", [(400, 300), (1200, 1000)])
@pytest.mark.parametrize("place", [AFTER_THE_HEADER, BEFORE_THE_END])
@pytest.mark.parametrize(
    "metadata",
    [
        chunk(b"iTXt", b"XML:com.adobe.xmp\0\1\0\0\0" + HISTORY),
        chunk(b"zTXt", b"workflow\0\0" + HISTORY) * 4,
        chunk(b"iCCP", b"tables\0\0" + zlib.compress(bytes(3 << 20))),
        chunk(b"tEXt", b"Comment\0edited")[:-4] + bytes(4),
    ],
    ids=["XMP", "much text", "a large profile", "a wrong checksum"],
)
def test_a_pngs_metadata_does_not_keep_it_from_being_read(size, place, metadata):
    file = art.saved(art.lurid(size))
    with_metadata = inserted(file, place, metadata)
    assert picture_of(with_metadata) == picture_of(file)
    assert difference(decode(inspect(Chunks([with_metadata]))).cover, picture_of(file).cover) < 1


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize("progressive", [False, True])
@pytest.mark.parametrize("trailer", [b"\0\0sweep" + art.clip([art.calm()]), b"\xff\xc0\0\2", b"\xff\x35"], ids=len)
def test_a_jpeg_with_other_data_in_place_of_its_end_is_read_whole(progressive, trailer, quick):
    file = art.saved(art.lurid((2400, 2100)), "JPEG", progressive=progressive)
    frame = decode(inspect(file[:-2] + trailer, quick=quick)).cover
    assert frame.size == (293, 256)
    assert difference(frame, picture_of(file).cover) < 2


@st.composite
def damaged(draw, files):
    file = bytearray(draw(st.sampled_from(files)))
    for _ in range(draw(st.integers(0, 3))):
        place = draw(st.integers(4, len(file)))
        markers = st.sampled_from(
            [b"\xff\xda", b"\xff\xd9", b"\xff\xc4\0", b"\xff" * 4, b"\0\0\0\0tEXt", b"\0\0\0\1tRNS"]
        )
        file[place : place + draw(st.integers(0, 8))] = draw(markers | st.binary(max_size=8))
    return bytes(file[: draw(st.just(len(file)) | st.integers(0, len(file)))])


@settings(max_examples=200)
@given(damaged([PROGRESSIVE]))
def test_trimming_any_jpeg_ends_it_and_adds_nothing_else(file):
    for trimmed in (jpeg.without_detail(file), jpeg.closed_off(file)):
        assert trimmed.endswith(b"\xff\xd9")
        assert len(trimmed) <= len(file) + 2
        with refusals_allowed():
            assert picture_of(trimmed).frames


@given(st.sampled_from(PNGS), st.lists(st.tuples(st.sampled_from([b"tEXt", b"zTXt", b"iTXt"]), st.binary())))
def test_trimming_a_png_takes_out_exactly_its_text(file, texts):
    text = b"".join(chunk(kind, body) for kind, body in texts)
    assert png.without_text(inserted(inserted(file, BEFORE_THE_END, text), AFTER_THE_HEADER, text)) == file


@settings(max_examples=200)
@given(damaged([inserted(file, AFTER_THE_HEADER, chunk(b"tEXt", b"a\0b")) for file in PNGS]))
def test_any_png_is_trimmed_alike_in_pieces_and_then_read_in_bands_or_refused(file):
    in_pieces = Chunks([file[start : start + 50] for start in range(0, len(file), 50)])
    assert png.without_text(in_pieces)[:] == png.without_text(file)
    with mock.patch.object(streaming, "MIN_PIXELS", {"PNG": 0}), refusals_allowed():
        assert decode(inspect(in_pieces)).frames
