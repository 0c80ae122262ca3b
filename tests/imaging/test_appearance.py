"""Colour and geometry: the frame is what a viewer shows."""

import io
import struct
from fractions import Fraction

import av
import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageCms, ImageOps, PngImagePlugin

from bot.imaging.hdr import HLG, PQ
from bot.imaging.views import views
from tests.imaging.conftest import picture_of
from tests.imaging.test_borders import mounted
from tests.imaging.test_shrink import difference
from tests.stage import art

SMALL = (96, 64)


def colour_of(file):
    return picture_of(file).cover.getpixel((9, 9))


def with_chunk(image, kind, body):
    file, chunk = art.saved(image), io.BytesIO()
    PngImagePlugin.putchunk(chunk, kind, body)
    return file[:33] + chunk.getvalue() + file[33:]


def linear_profile():
    """sRGB's, with its curve made a gamma of 1."""
    profile = bytearray(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())
    at = profile.index(b"para") + 8
    profile[at : at + 8] = struct.pack(">II", 0, 1 << 16)
    return bytes(profile)


def one_frame(image, container="mp4", codec="libx264", pixels="yuv420p", **context):
    out = io.BytesIO()
    with av.open(out, "w", format=container) as movie:
        stream = movie.add_stream(codec, rate=10, width=image.width, height=image.height, pix_fmt=pixels)
        for name, value in context.items():
            setattr(stream.codec_context, name, value)
        frame = av.VideoFrame.from_ndarray(np.asarray(image.convert("RGBA")), "rgba")
        movie.mux([*stream.encode(frame), *stream.encode()])
    return out.getvalue()


@pytest.mark.parametrize(("kind", "size"), [("PNG", SMALL), ("PNG", (1200, 900)), ("JPEG", SMALL), ("WEBP", SMALL)])
def test_an_icc_profile_is_honoured(kind, size):
    file = art.saved(Image.new("RGB", size, (55, 55, 55)), kind, icc_profile=linear_profile())
    assert colour_of(file) == pytest.approx((128, 128, 128), abs=3)


def test_png_gamma_is_honoured_and_leaves_alpha_alone():
    file = with_chunk(Image.new("RGBA", SMALL, (56, 56, 56, 200)), b"gAMA", struct.pack(">I", 100_000))
    assert colour_of(file) == pytest.approx((128, 128, 128, 200), abs=2)


def test_display_p3_is_more_vivid_than_its_numbers():
    file = with_chunk(Image.new("RGB", SMALL, (234, 51, 35)), b"cICP", bytes([12, 13, 0, 1]))
    assert colour_of(file) == pytest.approx((255, 0, 0), abs=6)


@pytest.mark.parametrize(("curve", "white"), [(PQ, 0.58), (HLG, 0.75)])
@pytest.mark.parametrize("kind", ["video", "AVIF", "HEIC"])
def test_hdr_white_is_shown_white(kind, curve, white):
    image = Image.new("RGB", SMALL, (round(255 * white),) * 3)
    if kind == "video":
        file = one_frame(image, color_primaries=9, color_trc=curve)
    elif kind == "AVIF":
        before, box, after = art.saved(image, "AVIF", speed=10).partition(b"colrnclx")
        file = before + box + struct.pack(">HH", 9, curve) + after[4:]
    else:
        pillow_heif.from_pillow(image).save(out := io.BytesIO(), color_primaries=9, transfer_characteristics=curve)
        file = out.getvalue()
    assert colour_of(file) == pytest.approx((243, 243, 243), abs=5)


@pytest.mark.parametrize(
    ("matrix", "shown"),
    [
        ((-1, 0, 0, 1), ImageOps.mirror),
        ((1, 0, 0, -1), ImageOps.flip),
        ((0, 1, -1, 0), lambda image: image.rotate(-90, expand=True)),
        ((0, -1, 1, 0), lambda image: image.rotate(90, expand=True)),
    ],
)
def test_a_video_is_turned_and_mirrored_by_its_matrix(matrix, shown):
    file = bytearray(one_frame(image := art.calm(SMALL)))
    a, b, c, d = (number << 16 for number in matrix)
    struct.pack_into(">5i", file, file.index(b"tkhd") + 44, a, b, 0, c, d)
    assert difference(picture_of(bytes(file)).cover, shown(image)) < 8


def test_wide_pixels_are_shown_wide():
    assert picture_of(one_frame(art.calm(SMALL), sample_aspect_ratio=Fraction(4, 3))).cover.size == (128, 64)


def test_a_webm_keeps_its_transparency():
    file = one_frame(mounted(art.calm((32, 32)), SMALL, None), "webm", "libvpx-vp9", "yuva420p")
    alpha = picture_of(file).cover.getchannel("A")
    assert alpha.getpixel((2, 2)) < 10 < 245 < alpha.getpixel((48, 32))


def test_an_orientation_that_is_only_in_xmp_is_ignored():
    assert picture_of(art.saved(art.calm(SMALL), "JPEG", xmp=b'<x tiff:Orientation="6"/>')).cover.size == SMALL


@pytest.mark.parametrize("size", [(700, 600), (3000, 2400)])
def test_a_picture_in_a_border_is_judged_alone_and_in_detail(size):
    (view,) = views(picture_of(mounted(art.lurid(), size, "white")))
    assert art.score_of(view.image) > 0.9
    assert view.image.width > 160
