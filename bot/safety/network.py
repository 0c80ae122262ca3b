"""An ONNX image classifier: how it wants its input, and the checks that it must pass to be used."""

import codecs
import sys
import tomllib
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from pydantic import BaseModel, Field, PositiveFloat, ValidationError, model_validator

from bot.domain import Sensitivity
from bot.errors import PurrviewError
from bot.i18n import message
from bot.safety.verdict import Scale, Thresholds

SCALE: Scale = {
    Sensitivity.relaxed: Thresholds(0.8, 0.97),
    Sensitivity.normal: Thresholds(0.6, 0.9),
    Sensitivity.strict: Thresholds(0.4, 0.8),
}
_VISUAL_CPP_RUNTIME = "https://aka.ms/vs/17/release/vc_redist.x64.exe"


class ModelError(PurrviewError):
    """The model cannot be used."""


class RuntimeMissing(ModelError):
    """No model can be used, because ONNX Runtime does not load."""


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
        """The layout in the TOML file that has the model's name, or the default one if there is no such file."""
        path = model.with_suffix(".toml")
        if not path.exists():
            return cls()
        try:
            return cls.model_validate(_read_toml(path))
        except ValidationError as error:
            raise ModelError(f"{path.name} is wrong: {_problems(error)}.") from None
        except (OSError, ValueError) as error:
            raise ModelError(f"{path.name} cannot be read: {error}.") from None

    def tensor(self, image: Image.Image) -> NDArray[np.float32]:
        """An RGB image as the model's input: a batch of one."""
        pixels = np.asarray(image.resize((self.size, self.size), Image.Resampling.BILINEAR))
        planes = pixels.transpose(2, 0, 1)
        if self.channels == "BGR":
            planes = planes[::-1]
        values = planes.astype(np.float32, order="C")
        values -= np.array(self.mean, np.float32).reshape(3, 1, 1) * self.divide_by
        values /= np.array(self.std, np.float32).reshape(3, 1, 1) * self.divide_by
        if self.axes == "NHWC":
            values = values.transpose(1, 2, 0)
        return np.ascontiguousarray(values[np.newaxis])


class Network:
    """A loaded model. Loading and scoring both block, and scoring is safe from many threads."""

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise ModelError(f"There is no file at {path}.")
        self.layout = Layout.beside(path)
        self._session = _open_session(path)
        self._input = self._session.get_inputs()[0]
        try:
            self._check()
        except ModelError as error:
            raise ModelError(f"{error} Describe it in {path.with_suffix('.toml').name}, beside it.") from error

    def score(self, image: Image.Image) -> float:
        """1 minus the probability that `image` is safe."""
        chances = zip(self.layout.labels, self._probabilities(image), strict=True)
        safe = sum(float(chance) for label, chance in chances if label in self.layout.safe)
        return min(1, max(0, 1 - safe))

    def _probabilities(self, image: Image.Image) -> NDArray[np.float32]:
        try:
            outputs = self._session.run(None, {self._input.name: self.layout.tensor(image)})
        except Exception as error:  # ONNX Runtime's errors share no base class
            raise ModelError(f"The model did not accept a float32 picture ({type(error).__name__}).") from error
        numbers = np.ravel(outputs[0])
        label_count = len(self.layout.labels)
        if len(numbers) != label_count:
            raise ModelError(f"The model gives {len(numbers)} numbers, not one for each of {label_count} labels.")
        if self.layout.output == "logits":
            numbers = np.exp(numbers - numbers.max())
            numbers /= numbers.sum()
        are_probabilities = abs(numbers.sum() - 1) < 0.01 and numbers.min() >= 0  # which is false for NaN too
        if not are_probabilities:
            raise ModelError("The model's outputs are not probabilities that sum to 1.")
        return numbers

    def _check(self) -> None:
        blank = Image.new("RGB", (64, 64), "white")
        given_shape = list(self.layout.tensor(blank).shape)
        if not _shape_fits(given_shape, self._input.shape):
            raise ModelError(f"The model takes a shape of {self._input.shape}, not {given_shape}.")
        if self.score(blank) >= SCALE[Sensitivity.normal].flag:
            raise ModelError("The model flags a blank picture, so its labels are probably in another order.")


def _open_session(path: Path) -> Any:
    onnxruntime = _load_runtime()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # the pool runs a picture on each core, which wastes less than splitting one
    # With its own arena and memory plan, it would keep memory for each thread, beside the heap that they all share.
    options.enable_cpu_mem_arena = False
    options.enable_mem_pattern = False
    options.log_severity_level = 4
    try:
        return onnxruntime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])
    except Exception as error:
        raise ModelError(message("{file} is not an ONNX model that can be loaded.", file=path.name)) from error


def _load_runtime() -> Any:
    """Import ONNX Runtime, which a process that classifies nothing need not pay for."""
    try:
        import onnxruntime
    except (ImportError, OSError) as error:
        if sys.platform == "win32" and not isinstance(error, ModuleNotFoundError):
            advice = message(
                "ONNX Runtime needs the Microsoft Visual C++ runtime. Install it from {url}, and start Purrview again.",
                url=_VISUAL_CPP_RUNTIME,
            )
        else:
            advice = message("ONNX Runtime cannot be loaded ({cause}). Install Purrview again.", cause=str(error))
        raise RuntimeMissing(advice) from error
    return onnxruntime


def _shape_fits(given: list[int], wanted: list[int | str | None]) -> bool:
    """A side that the model names, or leaves open, may have any length."""
    if len(given) != len(wanted):
        return False
    return all(length == side or not isinstance(side, int) for length, side in zip(given, wanted, strict=True))


def _read_toml(path: Path) -> dict[str, Any]:
    """Read it however Notepad or PowerShell saved it."""
    data = path.read_bytes()
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return tomllib.loads(data.decode("utf-16" if is_utf16 else "utf-8-sig"))


def _problems(error: ValidationError) -> str:
    problems = []
    for problem in error.errors():
        key = f"{problem['loc'][0]} " if problem["loc"] else ""
        problems.append(key + problem["msg"])
    return "; ".join(problems)
