import struct

import pytest
import pyvips

from bot.imaging.content import Chunks
from bot.imaging.decode import decode, inspect
from bot.imaging.images import streaming
from bot.imaging.loader import Media
from bot.imaging.picture import LIGHT, TooManyPixels, flatten
from tests.imaging.conftest import picture_of
from tests.imaging.test_shrink import difference
from tests.stage import art


def jpeg_that_states(width, height, **options):
    file = bytearray(art.saved(art.calm(), "JPEG", **options))
    struct.pack_into(">HH", file, file.index(b"\xff\xc2" if options else b"\xff\xc0") + 5, height, width)
    return bytes(file)


def test_a_phones_largest_photo_takes_little_memory_unless_it_is_progressive():
    assert inspect(jpeg_that_states(16_384, 12_288)).memory < 20 << 20
    assert inspect(jpeg_that_states(16_384, 12_288, progressive=True)).memory > 500 << 20
    with pytest.raises(TooManyPixels, match="200 megapixels"):
        inspect(jpeg_that_states(15_000, 14_000))


@pytest.mark.parametrize("progressive", [False, True])
def test_a_quick_decode_looks_like_a_sharp_one(progressive):
    file = art.saved(art.calm((2800, 2100)), "JPEG", progressive=progressive)
    assert difference(decode(inspect(file, quick=True)).cover, picture_of(file).cover) < 2


@pytest.mark.parametrize("interlace", [False, True])
@pytest.mark.parametrize("options", [{}, {"palette": True}, {"bitdepth": 16}])
@pytest.mark.parametrize("mode", ["L", "RGB", "RGBA"])
def test_any_kind_of_png_streams_from_its_chunks(monkeypatch, mode, options, interlace):
    image = art.calm((900, 700)).convert(mode)
    image.paste(0, (0, 0, 300, 300))
    file = pyvips.Image.new_from_buffer(art.saved(image), "").pngsave_buffer(interlace=interlace, **options)
    whole = picture_of(file).cover
    monkeypatch.setattr(streaming, "MIN_PIXELS", {"PNG": 0})
    monkeypatch.setattr(streaming, "MIN_INTERLACED_PIXELS", 0)
    streamed = decode(inspect(Chunks([file[at : at + 999] for at in range(0, len(file), 999)]))).cover
    assert difference(flatten(streamed, LIGHT), flatten(whole, LIGHT)) < 2


async def test_a_video_of_60_mib_is_scanned(services, internet):
    padding = struct.pack(">I4s", 60 << 20, b"free").ljust(60 << 20, b"\0")
    file = art.clip([art.lurid()]) + padding
    async with services.loader.open(Media(internet.host(file), size=len(file))) as opened:
        assert (await services.judge.verdict(opened)).score.value > 0.9
