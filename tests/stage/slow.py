"""Small, harmless files that take very long to decode."""

import io
import struct
from fractions import Fraction

import av
from PIL import Image


def jpeg_of_many_scans(scans=20_000, size=(2048, 2040)):
    """A progressive JPEG, with that many more scans that each visit every block and change none."""
    out = io.BytesIO()
    Image.new("L", size, 128).save(out, "JPEG", progressive=True)

    # One Huffman code, a single 0, for "the next 2**14 blocks or more are done"; 14 more bits say how many more.
    table = _segment(0xC4, b"\x13" + b"\x01".ljust(16, b"\0") + b"\xe0")
    refinement_of_all_detail = _segment(0xDA, b"\x01\x01\x03\x01\x3f\x10")
    runs = size[0] * size[1] // 64 // 2**14 + 1
    scan = refinement_of_all_detail + bytes(2 * runs)
    return out.getvalue()[:-2] + table + scan * scans + b"\xff\xd9"


def gif_of_many_frames(frames=5000, size=(600, 600)):
    """A GIF whose frames after the first each redraw one pixel."""
    out = io.BytesIO()
    Image.new("P", size).save(out, "GIF")
    one_pixel = b"," + struct.pack("<4HB", 0, 0, 1, 1, 0) + b"\x02\x02\x44\x01\0"
    return out.getvalue()[:-1] + one_pixel * frames + b";"


def long_video(seconds=110, size=(1920, 1080), rate=60):
    """An MP4 in which one grey key frame is stored over and over."""
    out = io.BytesIO()
    with av.open(out, "w", format="mp4") as movie:
        stream = movie.add_stream("libx264", rate=rate, width=size[0], height=size[1])
        frame = av.VideoFrame.from_image(Image.new("RGB", size, "grey"))
        _, key_frame = (bytes(packet) for packet in _two_key_frames(stream, frame))
        for number in range(seconds * rate):
            packet = av.Packet(key_frame)
            packet.stream = stream
            packet.time_base = Fraction(1, rate)
            packet.pts = packet.dts = number
            packet.is_keyframe = True
            movie.mux(packet)
    return out.getvalue()


def _two_key_frames(stream, frame):
    """Only the first carries the encoder's long signature."""
    stream.codec_context.gop_size = 1
    return [*stream.encode(frame), *stream.encode(frame), *stream.encode()]


def _segment(kind, body):
    return struct.pack(">BBH", 0xFF, kind, len(body) + 2) + body
