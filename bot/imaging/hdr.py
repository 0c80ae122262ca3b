"""From HDR and wide-gamut signals to sRGB. Curves and primaries go by their numbers in ITU-T H.273."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

type Pixels = NDArray[np.floating]

LINEAR = 8
PQ = 16
HLG = 18
DISPLAY_GAMMA = 2.2

_WHITE_NITS = 203  # ITU-R BT.2408
_HLG_PEAK_NITS = 1000
_KNEE = 0.8  # light above this part of white is compressed, not clipped
_BT2020_LUMA = np.array([0.2627, 0.6780, 0.0593], np.float32)
_BT2020_TO_BT709 = [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]]
_P3_TO_BT709 = [[1.2249, -0.2249, 0], [-0.0421, 1.0421, 0], [-0.0196, -0.0786, 1.0983]]
_MATRICES_BY_PRIMARIES = {9: _BT2020_TO_BT709, 11: _P3_TO_BT709, 12: _P3_TO_BT709}


class Signal(NamedTuple):
    """How a file says that its numbers stand for light."""

    primaries: int
    curve: int

    @property
    def is_srgb(self) -> bool:
        """Whether it is sRGB, or so near to it that viewers show it as such."""
        return self.curve not in (PQ, HLG, LINEAR) and self.primaries not in _MATRICES_BY_PRIMARIES

    def to_srgb(self, pixels: NDArray[Any]) -> Image.Image:
        """Convert rows of RGB or RGBA, of 8 or 16 bits."""
        values = pixels.astype(np.float32) / np.iinfo(pixels.dtype).max
        light = self._light(values[..., :3])
        if self.primaries in _MATRICES_BY_PRIMARIES:
            matrix = np.array(_MATRICES_BY_PRIMARIES[self.primaries], np.float32)
            light = np.einsum("...j,ij->...i", light, matrix)
        if self.curve in (PQ, HLG):
            light = _tone_mapped(light)
        values[..., :3] = light.clip(0, 1) ** (1 / DISPLAY_GAMMA)
        return Image.fromarray((values * 255).round().astype(np.uint8))

    def _light(self, values: Pixels) -> Pixels:
        """Linear light, with white at 1."""
        if self.curve == PQ:
            return _pq_nits(values) / _WHITE_NITS
        if self.curve == HLG:
            return _hlg_nits(values) / _WHITE_NITS
        if self.curve == LINEAR:
            return values
        return values**DISPLAY_GAMMA


def _pq_nits(values: Pixels) -> Pixels:
    """The curve of SMPTE ST 2084."""
    root = values ** (32 / 2523)
    ratio = np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)
    return np.asarray(10_000 * ratio ** (8192 / 1305), np.float32)


def _hlg_nits(values: Pixels) -> Pixels:
    """The curve of ITU-R BT.2100, on its reference display."""
    shadows = values**2 / 3
    highlights = (np.exp((values - 0.55991073) / 0.17883277) + 0.28466892) / 12
    scene = np.where(values <= 0.5, shadows, highlights)
    luma = np.einsum("...j,j->...", scene, _BT2020_LUMA)[..., np.newaxis]
    return np.asarray(_HLG_PEAK_NITS * luma**0.2 * scene, np.float32)


def _tone_mapped(light: Pixels) -> Pixels:
    """Compress the highlights. The three channels are scaled alike, which keeps hue and saturation."""
    red, green, blue = np.moveaxis(light, -1, 0)
    peak = np.maximum(np.maximum(red, green), np.maximum(blue, _KNEE))
    excess = peak - _KNEE
    headroom = 1 - _KNEE
    compressed_peak = _KNEE + headroom * excess / (excess + headroom)
    return np.asarray(light * (compressed_peak / peak)[..., np.newaxis], np.float32)
