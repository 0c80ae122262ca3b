"""Harmless pictures. Magenta stands in for explicit, and a tiny ONNX graph scores how magenta a picture is."""

import io
import itertools
import math
from fractions import Fraction

import av
import numpy as np
import onnx
from onnx import TensorProto, helper
from PIL import Image

MIDPOINT = 100
SLOPE = 0.08
_seeds = itertools.count()


def painting(tint, size=(400, 300)):
    """A new cloudy texture whose `(red + blue) / 2 - green` is `tint` everywhere."""
    cells = np.random.default_rng(next(_seeds)).integers(0, 255 - abs(tint), (12, 16), dtype=np.uint8)
    shade = Image.fromarray(cells).resize(size, Image.Resampling.BILINEAR)
    lifted = shade.point(lambda level: level + abs(tint))
    return Image.merge("RGB", (lifted, shade, lifted) if tint > 0 else (shade, lifted, shade))


def scoring(score, size=(400, 300)):
    return painting(round(MIDPOINT + math.log(score / (1 - score)) / SLOPE), size)


def calm(size=(400, 300)):
    return painting(-60, size)


def lurid(size=(400, 300)):
    return painting(180, size)


def score_of(image):
    red, green, blue = np.asarray(image.convert("RGB")).mean(axis=(0, 1))
    return 1 / (1 + math.exp(-SLOPE * ((red + blue) / 2 - green - MIDPOINT)))


def saved(image, kind="PNG", **options):
    if isinstance(image, bytes):
        return image
    out = io.BytesIO()
    image.save(out, kind, **options)
    return out.getvalue()


def opened(data):
    return Image.open(io.BytesIO(data))


def animation(frames, kind="GIF"):
    return saved(frames[0], kind, save_all=True, append_images=frames[1:], duration=80)


def clip(frames, container="mp4", codec="libx264", **options):
    out = io.BytesIO()
    width, height = frames[0].size
    with av.open(out, "w", format=container) as movie:
        stream = movie.add_stream(codec, rate=12, options=options, width=width, height=height, pix_fmt="yuv420p")
        for frame in [*map(av.VideoFrame.from_image, frames), None]:
            movie.mux(stream.encode(frame))
    return out.getvalue()


def silence():
    out = io.BytesIO()
    with av.open(out, "w", format="mp4") as movie:
        stream = movie.add_stream("aac", rate=8000, layout="mono")
        frame = av.AudioFrame.from_ndarray(np.zeros((1, 4096), np.float32), format="fltp", layout="mono")
        frame.sample_rate = 8000
        movie.mux([*stream.encode(frame), *stream.encode(None)])
    return out.getvalue()


def write_model(path, *, size=224, channels_last=False, softmax=True, weights=None, bias=None):
    """By default it has the default model's layout, and computes `score_of`."""
    weights = weights or [[0, SLOPE / 2, 0], [0, -SLOPE, 0], [0, SLOPE / 2, 0]]
    bias = bias or [-30, -SLOPE * MIDPOINT, 0]
    nodes = [
        helper.make_node("ReduceMean", ["image"], ["colour"], axes=[1, 2] if channels_last else [2, 3], keepdims=0),
        helper.make_node("MatMul", ["colour", "weights"], ["weighted"]),
        helper.make_node("Add", ["weighted", "bias"], ["logits"]),
        helper.make_node("Softmax" if softmax else "Identity", ["logits"], ["probabilities"]),
    ]
    shape = ["batch", size, size, 3] if channels_last else ["batch", 3, size, size]
    constants = {"weights": weights, "bias": bias}
    graph = helper.make_graph(
        nodes,
        "magenta",
        [helper.make_tensor_value_info("image", TensorProto.FLOAT, shape)],
        [helper.make_tensor_value_info("probabilities", TensorProto.FLOAT, ["batch", len(bias)])],
        [onnx.numpy_helper.from_array(np.array(values, np.float32), name) for name, values in constants.items()],
    )
    onnx.save(helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 13)]), path)
    return path


def recording(shots, size=(96, 64), fps=30, **options):
    """An MP4 of (picture, seconds) pairs. A picture with `None` for its seconds is one frame, held for ten."""
    out, tick = io.BytesIO(), 0
    with av.open(out, "w", format="mp4") as movie:
        options = {"preset": "veryfast", "sc_threshold": "0"} | options
        stream = movie.add_stream("libx264", rate=fps, options=options, width=size[0], height=size[1])
        for picture, seconds in shots:
            frame = av.VideoFrame.from_image(picture).reformat(*size, "yuv420p")
            for _ in range(1 if seconds is None else round(seconds * fps)):
                frame.pts, frame.time_base = tick, Fraction(1, fps)
                movie.mux(stream.encode(frame))
                tick += 10 * fps if seconds is None else 1
        movie.mux(stream.encode())
    return out.getvalue()
