"""From HDR and wide-gamut signals to sRGB. Curves and primaries go by their numbers in ITU-T H.273."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Pixels = NDArray[np.floating]

PQ, HLG, LINEAR = 16, 18, 8
_WHITE_NITS = 203  # ITU-R BT.2408
_HLG_PEAK_NITS = 1000
_KNEE = 0.8  # light above this part of white is compressed, not clipped
_DISPLAY_GAMMA = 2.2
_BT2020_LUMA = np.array([0.2627, 0.6780, 0.0593], np.float32)
_P3 = [[1.2249, -0.2249, 0], [-0.0421, 1.0421, 0], [-0.0196, -0.0786, 1.0983]]
_TO_BT709 = {9: [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]], 11: _P3, 12: _P3}


class Signal(NamedTuple):
    primaries: int
    curve: int

    @property
    def is_srgb(self) -> bool:
        """Or so near to it that viewers show it as such."""
        return self.curve not in (PQ, HLG, LINEAR) and self.primaries not in _TO_BT709

    def to_srgb(self, pixels: NDArray[Any]) -> Image.Image:
        """Rows of RGB or RGBA, of 8 or 16 bits."""
        values = pixels.astype(np.float32) / np.iinfo(pixels.dtype).max
        light = self._light(values[..., :3])
        if matrix := _TO_BT709.get(self.primaries):
            light = np.einsum("...j,ij->...i", light, np.array(matrix, np.float32))
        if self.curve in (PQ, HLG):
            light = _tone_mapped(light)
        values[..., :3] = light.clip(0, 1) ** (1 / _DISPLAY_GAMMA)
        return Image.fromarray((values * 255).round().astype(np.uint8))

    def _light(self, values: Pixels) -> Pixels:
        """Linear light, with white at 1."""
        if self.curve == PQ:
            return _pq_nits(values) / _WHITE_NITS
        if self.curve == HLG:
            return _hlg_nits(values) / _WHITE_NITS
        return values if self.curve == LINEAR else values**_DISPLAY_GAMMA


def _pq_nits(values: Pixels) -> Pixels:
    """SMPTE ST 2084."""
    root = values ** (32 / 2523)
    ratio = np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)
    return np.asarray(10_000 * ratio ** (8192 / 1305), np.float32)


def _hlg_nits(values: Pixels) -> Pixels:
    """ITU-R BT.2100, on its reference display."""
    scene = np.where(values <= 0.5, values**2 / 3, (np.exp((values - 0.55991073) / 0.17883277) + 0.28466892) / 12)
    luma = np.einsum("...j,j->...", scene, _BT2020_LUMA)[..., np.newaxis]
    return np.asarray(_HLG_PEAK_NITS * luma**0.2 * scene, np.float32)


def _tone_mapped(light: Pixels) -> Pixels:
    """The three channels are scaled alike, which keeps hue and saturation."""
    peak = np.maximum(np.maximum(light[..., 0], light[..., 1]), np.maximum(light[..., 2], _KNEE))
    over, room = peak - _KNEE, 1 - _KNEE
    return np.asarray(light * ((_KNEE + room * over / (over + room)) / peak)[..., np.newaxis], np.float32)
