import struct

import numpy as np
import pytest
from PIL import Image

from bot.clients.iqdb import haar_transform, iqdb_signature


def unpacked(picture):
    """The three means, and the three planes' positions."""
    signature = iqdb_signature(picture)
    assert (signature[:5], len(signature)) == ("iqdb_", 5 + 528)
    numbers = struct.unpack(">3d120h", bytes.fromhex(signature[5:]))
    return numbers[:3], [list(numbers[start : start + 40]) for start in (3, 43, 83)]


def test_the_transform_of_four_pixels_is_their_sums_and_differences_halved():
    # In turn, these are half of 1+2+3+4, of 1-2+3-4, of 1+2-3-4 and of 1-2-3+4.
    assert haar_transform(np.array([[1.0, 2], [3, 4]])) == pytest.approx(np.array([[5, -1], [-2, 0]]))


def test_rows_are_transformed_all_the_way_before_the_columns():
    # One pixel of 4 gives the row 4 * (1/2, 1/2, 1/√2, 0), and each column is spread by the same four factors.
    plane = np.zeros((4, 4))
    plane[0, 0] = 4
    root = 2**0.5
    expected = [[1, 1, root, 0], [1, 1, root, 0], [root, root, 2, 0], [0, 0, 0, 0]]
    assert haar_transform(plane) == pytest.approx(np.array(expected))


def test_the_means_are_in_yiq_over_256():
    # Y = 59.8 + 58.7 + 5.7, I = 119.2 - 27.5 - 16.05, Q = 42.4 - 52.3 + 15.55
    means, _ = unpacked(Image.new("RGB", (300, 70), (200, 100, 50)))
    assert means == pytest.approx((124.2 / 256, 75.65 / 256, 5.65 / 256))


def test_a_position_counts_128_for_a_row_and_takes_its_coefficients_sign():
    # Blue in the top right quarter: darker on the left (-1), brighter on top (128), and so less on the diagonal (-129).
    picture = Image.new("RGB", (128, 128))
    picture.paste("blue", (64, 0, 128, 64))
    _, (y, i, q) = unpacked(picture)
    assert {-1, 128, -129} <= set(y)
    assert {1, -128, 129} <= set(i), "blue makes I negative"
    assert {-1, 128, -129} <= set(q)
    assert 0 not in y
    assert y == sorted(y)


def test_the_forty_largest_coefficients_are_kept():
    # Each pair of pixels in the top row differs more than the last. Rows 0 and 1 mirror each other, and so do the
    # pair's two pixels, which leaves one coefficient for each pair: in row 64, from column 64 on.
    pixels = np.full((128, 128), 128)
    for pair in range(64):
        pixels[:2, 2 * pair : 2 * pair + 2] += (pair + 1) * np.array([[1, -1], [-1, 1]])
    _, (y, _, _) = unpacked(Image.fromarray(pixels.astype(np.uint8)))
    assert y == [128 * 64 + 64 + pair for pair in range(24, 64)]


def test_a_transparent_picture_is_laid_on_white():
    means, _ = unpacked(Image.new("RGBA", (50, 50), (0, 0, 0, 0)))
    assert means[0] == pytest.approx(255 / 256)
