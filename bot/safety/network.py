"""An ONNX image classifier: how it wants its input, and the checks that it must pass to be used."""

import codecs
import tomllib
from pathlib import Path
from typing import Literal, Self

import numpy as np
import onnxruntime
from numpy.typing import NDArray
from PIL import Image
from pydantic import BaseModel, Field, PositiveFloat, ValidationError, model_validator

from bot.domain import Sensitivity
from bot.errors import PurrviewError
from bot.safety.verdict import Scale, Thresholds

SCALE: Scale = {
    Sensitivity.relaxed: Thresholds(0.8, 0.97),
    Sensitivity.normal: Thresholds(0.6, 0.9),
    Sensitivity.strict: Thresholds(0.4, 0.8),
}


class ModelError(PurrviewError):
    """The model cannot be used."""


class Layout(BaseModel, frozen=True, extra="forbid"):
    """The keys of the TOML file beside a model. The defaults describe the default model."""

    size: int = Field(default=224, ge=16, le=2048)
    axes: Literal["NCHW", "NHWC"] = "NCHW"
    channels: Literal["RGB", "BGR"] = "RGB"
    divide_by: PositiveFloat = 1
    mean: tuple[float, float, float] = (0, 0, 0)
    std: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (1, 1, 1)
    output: Literal["probabilities", "logits"] = "probabilities"
    labels: tuple[str, ...] = ("NSFL", "NSFW", "SFW")
    safe: tuple[str, ...] = ("SFW",)

    @model_validator(mode="after")
    def _some_labels_are_safe(self) -> Self:
        if not self.safe or not set(self.safe) < set(self.labels):
            raise ValueError("`safe` should name some of `labels`, but not all")
        return self

    @classmethod
    def beside(cls, model: Path) -> Self:
        path = model.with_suffix(".toml")
        if not path.exists():
            return cls()
        try:
            data = path.read_bytes()
            wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            return cls.model_validate(tomllib.loads(data.decode("utf-16" if wide else "utf-8-sig")))
        except ValidationError as error:
            problems = (" ".join([*map(str, e["loc"][:1]), e["msg"]]) for e in error.errors())
            raise ModelError(f"{path.name} is wrong: {'; '.join(problems)}.") from None
        except (OSError, ValueError) as error:
            raise ModelError(f"{path.name} cannot be read: {error}.") from None

    def tensor(self, image: Image.Image) -> NDArray[np.float32]:
        pixels = np.asarray(image.resize((self.size, self.size), Image.Resampling.BILINEAR))
        planes = pixels.transpose(2, 0, 1)[:: -1 if self.channels == "BGR" else 1].astype(np.float32, order="C")
        planes -= np.array(self.mean, np.float32).reshape(3, 1, 1) * self.divide_by
        planes /= np.array(self.std, np.float32).reshape(3, 1, 1) * self.divide_by
        return np.ascontiguousarray((planes if self.axes == "NCHW" else planes.transpose(1, 2, 0))[np.newaxis])


class Network:
    """Loading and scoring both block, and scoring is safe from many threads."""

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise ModelError(f"There is no file at {path}.")
        self.layout = Layout.beside(path)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1  # the pool runs one picture a core, which wastes less than splitting one
        # Its own arena and blocks would keep memory for each thread, beside the heap that the decoders reuse.
        options.enable_cpu_mem_arena = options.enable_mem_pattern = False
        options.log_severity_level = 4
        try:
            self._session = onnxruntime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])
        except Exception as error:  # ONNX Runtime's errors share no base class
            raise ModelError(f"{path.name} is not an ONNX model that can be loaded.") from error
        self._input = self._session.get_inputs()[0]
        self._check(path)

    def score(self, image: Image.Image) -> float:
        """1 minus the probability that `image` is safe."""
        layout = self.layout
        try:
            output = np.ravel(self._session.run(None, {self._input.name: layout.tensor(image)})[0])
        except Exception as error:
            raise ModelError(f"The model did not accept a float32 picture ({type(error).__name__}).") from error
        if len(output) != len(layout.labels):
            raise ModelError(f"The model gives {len(output)} numbers, not one for each of {len(layout.labels)} labels.")
        if layout.output == "logits":
            output = np.exp(output - output.max())
            output /= output.sum()
        if not (abs(output.sum() - 1) < 0.01 and output.min() >= 0):  # written so that NaN fails too
            raise ModelError("The model's outputs are not probabilities that sum to 1.")
        safe = sum(float(chance) for label, chance in zip(layout.labels, output, strict=True) if label in layout.safe)
        return min(1, max(0, 1 - safe))

    def _check(self, path: Path) -> None:
        blank = Image.new("RGB", (64, 64), "white")
        takes, gets = self._input.shape, list(self.layout.tensor(blank).shape)
        try:
            if len(takes) != len(gets) or any(isinstance(a, int) and a != b for a, b in zip(takes, gets, strict=True)):
                raise ModelError(f"The model takes a shape of {takes}, not {gets}.")
            if self.score(blank) >= SCALE[Sensitivity.normal].flag:
                raise ModelError("The model flags a blank picture, so its labels are probably in another order.")
        except ModelError as error:
            raise ModelError(f"{error} Describe it in {path.with_suffix('.toml').name}, beside it.") from error
