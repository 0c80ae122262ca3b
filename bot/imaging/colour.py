"""What an image's numbers mean as colours. Frames are converted once they are small, when it costs little."""

import hashlib
import io
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from cachetools import LRUCache, cached
from PIL import Image, ImageChops, ImageCms

from bot.imaging import avif, png
from bot.imaging.content import Content
from bot.imaging.hdr import Signal

Conversion = Callable[[Image.Image], Image.Image]

_DISPLAY_GAMMA = 2.2
_SPACES = {b"RGB ": "RGB", b"GRAY": "L", b"CMYK": "CMYK"}
_RAMP = Image.frombytes("L", (256, 1), bytes(range(256)))
_SWATCHES = Image.fromarray(np.linspace(0, 255, 6, dtype=np.uint8)[np.indices((6, 6, 6)).T.reshape(1, -1, 3)])


def to_srgb(header: Image.Image, data: Content) -> Conversion:
    """How to show RGB or RGBA frames of that image as a browser would, which heeds these in this order."""
    signal = _signal(header, data)
    if signal and not signal.is_srgb:
        return lambda frame: signal.to_srgb(np.asarray(frame))
    if transform := _profile(header):
        if transform.input_mode == "L":
            return partial(_through_curve, list(transform.apply(_RAMP).getchannel("G").tobytes()))
        return partial(_through_profile, transform) if transform.input_mode == "RGB" else _unchanged
    gamma = header.info.get("gamma") if header.format == "PNG" else None
    overruled = signal or "srgb" in header.info or header.info.get("icc_profile")
    if gamma and not overruled and abs(gamma * _DISPLAY_GAMMA - 1) > 0.05:
        return partial(_through_curve, [round(255 * (n / 255) ** (1 / (gamma * _DISPLAY_GAMMA))) for n in range(256)])
    return _unchanged


def from_inks(header: Image.Image) -> Conversion | None:
    """For a CMYK image with a profile, which must be applied while the four inks are still apart."""
    transform = _profile(header)
    return transform.apply if transform and transform.input_mode == "CMYK" else None


def _signal(header: Image.Image, data: Content) -> Signal | None:
    if header.format == "PNG":
        return png.signal(data)
    if header.format == "AVIF":
        return avif.signal(data)
    stated = header.info.get("nclx_profile")
    return Signal(stated["color_primaries"], stated["transfer_characteristics"]) if stated else None


def _profile(header: Image.Image) -> ImageCms.ImageCmsTransform | None:
    """Viewers ignore a profile that is broken, or made for another kind of image."""
    if not isinstance(profile := header.info.get("icc_profile"), bytes):
        return None
    fitting = "CMYK" if header.mode == "CMYK" else "RGB"
    space, grey = _SPACES.get(profile[16:20]), header.mode != "P" and Image.getmodebase(header.mode) == "L"
    return _transform(profile, space) if space and (space == fitting or (space == "L" and grey)) else None


@cached(LRUCache(8), key=lambda profile, _: hashlib.sha256(profile).digest(), lock=threading.Lock())
def _transform(profile: bytes, mode: str) -> ImageCms.ImageCmsTransform | None:
    """`None` for sRGB itself, which most profiles are."""
    with suppress(ImageCms.PyCMSError, OSError):
        transform = ImageCms.buildTransform(io.BytesIO(profile), ImageCms.createProfile("sRGB"), mode, "RGB")
        if mode != "RGB" or max(ImageChops.difference(transform.apply(_SWATCHES), _SWATCHES).tobytes()) > 2:
            return transform
    return None


def _unchanged(frame: Image.Image) -> Image.Image:
    return frame


def _through_curve(levels: list[int], frame: Image.Image) -> Image.Image:
    return frame.point(levels * 3 + (list(range(256)) if frame.mode == "RGBA" else []))


def _through_profile(transform: ImageCms.ImageCmsTransform, frame: Image.Image) -> Image.Image:
    shown = transform.apply(frame.convert("RGB"))
    if frame.mode == "RGBA":
        shown.putalpha(frame.getchannel("A"))
    shown.info = {}
    return shown
