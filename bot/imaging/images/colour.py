"""What an image's numbers mean as colours. Frames are converted once they are small, when it costs little."""

import hashlib
import io
import threading
from collections.abc import Callable
from functools import partial

import numpy as np
from cachetools import LRUCache, cached
from PIL import Image, ImageChops, ImageCms

from bot.imaging.content import Content
from bot.imaging.hdr import DISPLAY_GAMMA, Signal
from bot.imaging.images import avif, png

type Conversion = Callable[[Image.Image], Image.Image]

_COLOUR_SPACE_FIELD = slice(16, 20)  # of an ICC profile's header
_MODES_BY_COLOUR_SPACE = {b"RGB ": "RGB", b"GRAY": "L", b"CMYK": "CMYK"}
_MAX_UNNOTICED_GAMMA_ERROR = 0.05
_MAX_UNNOTICED_LEVELS = 2

_GREY_RAMP = Image.frombytes("L", (256, 1), bytes(range(256)))
_SWATCH_LEVELS = np.linspace(0, 255, 6, dtype=np.uint8)
_SWATCHES = Image.fromarray(_SWATCH_LEVELS[np.indices((6, 6, 6)).T.reshape(1, -1, 3)])  # every mix of those levels


def to_srgb(header: Image.Image, data: Content) -> Conversion:
    """How to show RGB or RGBA frames of that image as a browser would: by its signal, its profile, or its gamma."""
    signal = _signal(header, data)
    if signal and not signal.is_srgb:
        return lambda frame: signal.to_srgb(np.asarray(frame))
    transform = _profile_transform(header)
    if transform:
        return _by_profile(transform)
    gamma_is_overruled = signal or "srgb" in header.info or header.info.get("icc_profile")
    if header.format == "PNG" and not gamma_is_overruled:
        return _by_gamma(header.info.get("gamma"))
    return _unchanged


def from_inks(header: Image.Image) -> Conversion | None:
    """The conversion for a CMYK image with a profile, which must be applied while the four inks are still apart."""
    transform = _profile_transform(header)
    if transform and transform.input_mode == "CMYK":
        return transform.apply
    return None


def _by_profile(transform: ImageCms.ImageCmsTransform) -> Conversion:
    if transform.input_mode == "L":
        levels = transform.apply(_GREY_RAMP).getchannel("G").tobytes()
        return partial(_through_curve, list(levels))
    if transform.input_mode == "RGB":
        return partial(_through_profile, transform)
    return _unchanged  # `from_inks` has seen to it


def _by_gamma(gamma: float | None) -> Conversion:
    if not gamma or abs(gamma * DISPLAY_GAMMA - 1) <= _MAX_UNNOTICED_GAMMA_ERROR:
        return _unchanged
    exponent = 1 / (gamma * DISPLAY_GAMMA)
    levels = [round(255 * (level / 255) ** exponent) for level in range(256)]
    return partial(_through_curve, levels)


def _signal(header: Image.Image, data: Content) -> Signal | None:
    if header.format == "PNG":
        return png.signal(data)
    if header.format == "AVIF":
        return avif.signal(data)
    stated = header.info.get("nclx_profile")
    if stated:
        return Signal(stated["color_primaries"], stated["transfer_characteristics"])
    return None


def _profile_transform(header: Image.Image) -> ImageCms.ImageCmsTransform | None:
    """The transform for an image's ICC profile. Viewers ignore one that is made for another kind of image."""
    profile = header.info.get("icc_profile")
    if not isinstance(profile, bytes):
        return None
    fitting_modes = ["CMYK" if header.mode == "CMYK" else "RGB"]
    if header.mode != "P" and Image.getmodebase(header.mode) == "L":
        fitting_modes.append("L")
    profile_mode = _MODES_BY_COLOUR_SPACE.get(profile[_COLOUR_SPACE_FIELD], "")
    if profile_mode not in fitting_modes:
        return None
    return _build_transform(profile, profile_mode)


@cached(LRUCache(8), key=lambda profile, _: hashlib.sha256(profile).digest(), lock=threading.Lock())
def _build_transform(profile: bytes, mode: str) -> ImageCms.ImageCmsTransform | None:
    """The transform to sRGB. There is none for a broken profile, or for sRGB itself, which most profiles are."""
    try:
        transform = ImageCms.buildTransform(io.BytesIO(profile), ImageCms.createProfile("sRGB"), mode, "RGB")
    except ImageCms.PyCMSError, OSError:
        return None
    if mode == "RGB":
        changes = ImageChops.difference(transform.apply(_SWATCHES), _SWATCHES)
        if max(changes.tobytes()) <= _MAX_UNNOTICED_LEVELS:
            return None
    return transform


def _unchanged(frame: Image.Image) -> Image.Image:
    return frame


def _through_curve(levels: list[int], frame: Image.Image) -> Image.Image:
    table = levels * 3
    if frame.mode == "RGBA":
        table += range(256)
    return frame.point(table)


def _through_profile(transform: ImageCms.ImageCmsTransform, frame: Image.Image) -> Image.Image:
    shown = transform.apply(frame.convert("RGB"))
    if frame.mode == "RGBA":
        shown.putalpha(frame.getchannel("A"))
    shown.info = {}
    return shown
