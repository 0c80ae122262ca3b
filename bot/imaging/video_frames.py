"""A video's decoded frames as a player shows them: in shape, turned or mirrored, and in sRGB."""

import struct
from fractions import Fraction

import av
import numpy as np
from av.video.reformatter import VideoReformatter
from PIL import Image

from bot.imaging import changes, sampling
from bot.imaging.hdr import Signal
from bot.imaging.shrink import plain, target_size


class FrameShrinker:
    """For one track. Setting a scaler up costs more than using it, so each is kept."""

    def __init__(self, pixel_aspect: Fraction | None) -> None:
        self._pixel_aspect = pixel_aspect or 1
        self._to_grid, self._to_frame = VideoReformatter(), VideoReformatter()

    def grid(self, frame: av.VideoFrame) -> changes.Grid:
        side = 2 * changes.SIDE  # the scaler gives two pixels one colour
        tiny = self._to_grid.reformat(frame, side, side, "rgba", interpolation="AREA", threads=1)
        return changes.Grid(Image.fromarray(tiny.to_ndarray()).reduce(2))

    def shrunk(self, frame: av.VideoFrame) -> Image.Image:
        shown = max(1, round(frame.width * self._pixel_aspect)), frame.height
        width, height = target_size(shown, sampling.MAX_FRAME_PIXELS)
        signal = Signal(frame.color_primaries, frame.color_trc)
        layout = "rgba" if signal.is_srgb else "rgba64le"
        small = self._to_frame.reformat(frame, width, height, layout, interpolation="AREA", threads=1)
        pixels = np.array(small.to_ndarray())
        return _turned(plain(Image.fromarray(pixels) if signal.is_srgb else signal.to_srgb(pixels)), frame)


def _turned(image: Image.Image, frame: av.VideoFrame) -> Image.Image:
    """By the display matrix, to the nearest quarter turn. `frame.rotation` takes a mirror for half a turn."""
    if (matrix := frame.side_data.get("DISPLAYMATRIX")) is None:
        return image
    x_from_x, y_from_x, _, x_from_y, y_from_y = struct.unpack_from("=5i", bytes(matrix))
    across, down = x_from_x, y_from_y
    if abs(y_from_x) > abs(x_from_x):
        image, across, down = image.transpose(Image.Transpose.TRANSPOSE), x_from_y, y_from_x
    if across < 0:
        image = image.transpose(Image.Transpose.FLIP_LEFT_RIGHT)
    return image.transpose(Image.Transpose.FLIP_TOP_BOTTOM) if down < 0 else image
