import io
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageOps, PngImagePlugin

from bot.imaging.images import streaming
from bot.imaging.picture import LIGHT, flatten
from bot.imaging.shrink import MAX_PNG_BYTES, as_png, target_size
from tests.imaging.conftest import picture_of
from tests.stage import art

SIDES = st.integers(1, 1400)
MODES = [
    *(("PNG", mode) for mode in ("1", "L", "LA", "P", "RGB", "RGBA")),
    *(("JPEG", mode) for mode in ("L", "RGB", "CMYK")),
    *(("TIFF", mode) for mode in ("CMYK", "RGBA", "F", "I")),
    *(("WEBP", "RGB"), ("GIF", "P"), ("BMP", "RGB")),
]


def shrunk(file):
    return art.opened(as_png(picture_of(file).cover))


def difference(a, b):
    return np.abs(np.asarray(a.convert("RGB"), dtype=int) - np.asarray(b.convert("RGB"))).mean()


@pytest.mark.parametrize(
    ("size", "target"),
    [((1920, 1080), (455, 256)), ((700, 1200), (256, 439)), ((120, 90), (120, 90)), ((9000, 200), (9000, 200))],
)
def test_the_shorter_side_becomes_256_and_nothing_is_enlarged(size, target):
    assert shrunk(art.calm(size)).size == target


@given(st.integers(1, 10**8), st.integers(1, 10**4))
def test_any_target_is_within_fluffles_area_and_the_original(width, height):
    target = target_size((width, height))
    assert 1 <= target[0] <= width
    assert 1 <= target[1] <= min(height, max(256, 256 * height // width + 1))
    assert target[0] * target[1] <= 16_000_000


@given(SIDES, SIDES, st.sampled_from(MODES))
def test_any_mode_and_size_looks_like_a_full_lanczos_resize(width, height, saved_as):
    kind, mode = saved_as
    file = art.saved(art.calm((width, height)).convert(mode), kind, compress_level=1)
    result = shrunk(file)
    assert (result.format, result.size) == ("PNG", target_size((width, height)))
    reference = art.opened(file).convert("RGB").resize(result.size, Image.Resampling.LANCZOS)
    assert difference(result, reference) < (10 if mode == "1" else 3)


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP", "TIFF", "AVIF"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation_is_applied_once(kind, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    file = art.saved(art.calm((600, 300)), kind, exif=exif, speed=10)
    upright = ImageOps.exif_transpose(art.opened(file))
    result = shrunk(file)
    assert result.size == ((512, 256) if orientation < 5 else (256, 512))
    assert difference(result, upright.resize(result.size)) < 3


@pytest.mark.parametrize("mode", ["RGB", "RGBA"])
def test_a_large_png_takes_the_shortcut_and_comes_out_the_same(mode, monkeypatch):
    image, exif = art.calm((1600, 1000)).convert(mode), Image.Exif()
    image.paste((255, 0, 0, 0)[: len(mode)], (0, 0, 500, 500))
    exif[0x0112] = 6
    file = art.saved(image, exif=exif, compress_level=1)
    assert streaming.streamed(file, art.opened(file))
    quick = shrunk(file)
    monkeypatch.setattr(streaming, "MIN_PIXELS", {})
    usual = shrunk(file)
    assert (quick.size, quick.mode) == (usual.size, usual.mode) == ((256, 410), mode)
    assert difference(flatten(quick, LIGHT), flatten(usual, LIGHT)) < 1


def test_16_bit_grey_is_scaled_and_its_transparent_level_kept():
    levels = np.full((600, 600), 30_000, np.uint16)
    levels[:300] = 7
    result = shrunk(art.saved(Image.fromarray(levels), transparency=7))
    assert result.getpixel((9, 250)) == (117, 117, 117, 255)
    assert result.getpixel((9, 9))[3] == 0


def test_4_bit_grey_keeps_its_transparent_level():
    header, row = struct.pack(">IIBBBBB", 2, 1, 4, 0, 0, 0, 0), bytes([0, 0xF3])
    file = io.BytesIO()
    file.write(b"\x89PNG\r\n\x1a\n")
    for name, data in ((b"IHDR", header), (b"tRNS", bytes([0, 15])), (b"IDAT", zlib.compress(row)), (b"IEND", b"")):
        PngImagePlugin.putchunk(file, name, data)
    result = shrunk(file.getvalue())
    assert (result.getpixel((0, 0))[3], result.getpixel((1, 0))) == (0, (51, 51, 51, 255))


def test_the_colour_under_transparent_pixels_does_not_bleed():
    pixels = np.full((1200, 1200, 4), (255, 0, 0, 0), np.uint8)
    pixels[:, ::3] = (0, 0, 255, 255)
    red, _, blue, alpha = shrunk(Image.fromarray(pixels)).getpixel((99, 99))
    assert (red, blue > 250, 70 < alpha < 100) == (0, True, True)


def test_a_palette_is_smoothed_and_keeps_its_transparency():
    stripes = Image.fromarray(np.tile(np.array([0, 1], np.uint8), (1024, 512)), "P")
    stripes.putpalette([0, 0, 0, 255, 255, 255])
    assert 120 < shrunk(stripes).getpixel((99, 99))[0] < 135
    assert 120 < shrunk(art.saved(stripes, transparency=1)).getpixel((99, 99))[3] < 135


def test_metadata_is_dropped():
    exif = Image.Exif()
    exif[0x013B] = "a private name"
    result = shrunk(art.saved(art.calm((100, 100)), "JPEG", exif=exif, icc_profile=bytes(300_000)))
    assert not result.info


def test_a_long_noisy_strip_fits_fluffles_cap():
    noise = np.random.default_rng(1).integers(0, 256, (12_688, 300, 4), np.uint8)
    png = as_png(picture_of(art.saved(Image.fromarray(noise), compress_level=0)).cover)
    assert len(png) <= MAX_PNG_BYTES
    assert art.opened(png).height / art.opened(png).width == pytest.approx(12_688 / 300, rel=0.01)
