"""Scores, and what they mean at each sensitivity."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, Protocol

from PIL import Image

from bot.domain import Sensitivity
from bot.errors import PurrviewError
from bot.i18n.codes import Coded

_NO_CLASSIFIER = Coded("classifier.none", "No classifier is answering right now. Try again later.")


class Level(IntEnum):
    """What a score calls for."""

    SAFE = 0
    FLAGGED = 1  # a person should look
    CERTAIN = 2  # high enough to act on


class Thresholds(NamedTuple):
    """The scores from which a picture is flagged, and from which the bot may act by itself."""

    flag: float
    act: float
    heed_objection: bool = False  # whether the classifier's own "not safe" flags a picture at any score


type Scale = Mapping[Sensitivity, Thresholds]


@dataclass(frozen=True, slots=True)
class Score:
    """One classifier's answer for one view."""

    classifier: str
    value: float
    scale: Scale
    objection: bool = False  # the classifier's own label says "not safe", whatever the value

    def level(self, sensitivity: Sensitivity) -> Level:
        """What this score calls for in a server of that sensitivity."""
        flag, act, heed_objection = self.scale[sensitivity]
        if self.value >= act:
            return Level.CERTAIN
        if self.value >= flag or (self.objection and heed_objection):
            return Level.FLAGGED
        return Level.SAFE


@dataclass(frozen=True, slots=True)
class Verdict:
    """What the classifiers say of a whole picture."""

    score: Score  # of the worst view, from the classifier that had the last word
    local: Score | None
    view: int  # which of the picture's views was the worst
    unseen: str | None = None  # as in `Picture`. With it, a low score is not "safe"
    timed_out: bool = False  # as in `Picture`


class CouldNotTell(PurrviewError):
    """No classifier could judge this picture. That never means safe."""


class NoClassifier(CouldNotTell):
    """No classifier can judge any picture right now."""

    def __init__(self) -> None:
        super().__init__(_NO_CLASSIFIER())


class Classifier(Protocol):
    """Anything that can score a view: a local model, or a service."""

    name: str

    @property
    def trouble(self) -> str | None:
        """Why it cannot answer now, if it cannot."""

    async def rate(self, view: Image.Image) -> Score:
        """Score one view. It raises `CouldNotTell` for this view alone, and `NoClassifier` when it is out of order."""
