"""How often moderators agreed with the classifiers, and what that says about letting the bot delete."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise
from statistics import NormalDist
from typing import NamedTuple, Self

from bot.domain import Case, Reason, Sensitivity
from bot.safety import network, remote
from bot.safety.local import LocalModel
from bot.safety.verdict import Scale

SCALES: Mapping[str, Scale] = {LocalModel.name: network.SCALE, remote.UploadfilterClassifier.name: remote.SCALE}
CONFIDENCE = 0.95
SAFE_FROM = 0.9  # the share of deletions that must be right
FEWEST_DECISIONS = 5  # below this the interval is too rough, and would condemn a classifier for one mistake
_SCORED = (Reason.FLAGGED, Reason.CERTAIN)
# Removing a scam says nothing of whether the classifier was right about it.
_OTHER_GROUNDS = (Reason.BURST, Reason.BLOCKED, Reason.RESEMBLES, Reason.IMPORTED)
_Z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)


class Advice(Enum):
    TOO_FEW = auto()
    SAFE = auto()
    UNSAFE = auto()


class DecidedScore(NamedTuple):
    classifier: str
    score: float
    confirmed: bool


@dataclass(frozen=True, slots=True)
class Agreement:
    confirmed: int = 0
    marked_safe: int = 0

    @classmethod
    def on(cls, scores: Iterable[DecidedScore]) -> Self:
        outcomes = [each.confirmed for each in scores]
        return cls(outcomes.count(True), outcomes.count(False))

    @property
    def total(self) -> int:
        return self.confirmed + self.marked_safe

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's interval for the share that is confirmed. Unlike the normal one, it stays wide at 5 of 5."""
        if not self.total:
            return 0, 1
        middle = self.confirmed + _Z**2 / 2
        spread = _Z * math.sqrt(self.confirmed * self.marked_safe / self.total + _Z**2 / 4)
        weight = self.total + _Z**2
        return max(0, (middle - spread) / weight), min(1, (middle + spread) / weight)

    @property
    def advice(self) -> Advice:
        low, high = self.interval
        if self.total < FEWEST_DECISIONS or low < SAFE_FROM <= high:
            return Advice.TOO_FEW
        return Advice.SAFE if low >= SAFE_FROM else Advice.UNSAFE


class Band(NamedTuple):
    """The scores between two neighbouring thresholds of a classifier."""

    low: float
    high: float
    deletable: bool
    agreement: Agreement


@dataclass(frozen=True, slots=True)
class TrackRecord:
    overall: Agreement
    deletable: Agreement  # on the scores that `delete` acts on at this sensitivity
    bands: Mapping[str, Sequence[Band]]  # by classifier, highest first


def track_record(decided: Iterable[Case], sensitivity: Sensitivity) -> TrackRecord:
    scores = _independent_scores(decided, sensitivity)
    by_classifier = {name: [each for each in scores if each.classifier == name] for name in SCALES}
    return TrackRecord(
        overall=Agreement.on(scores),
        deletable=Agreement.on(each for each in scores if _margin(each, sensitivity) >= 0),
        bands={name: _bands(own, SCALES[name], sensitivity) for name, own in by_classifier.items() if own},
    )


def _independent_scores(decided: Iterable[Case], sensitivity: Sensitivity) -> list[DecidedScore]:
    """The worst score behind each decision. A case, an incident and a file that was reposted each count once."""
    flags = [(score, subjects) for case in decided for score, subjects in _flags(case)]
    scores: list[DecidedScore] = []
    counted: set[tuple[object, bool]] = set()
    for score, subjects in sorted(flags, key=lambda flag: _margin(flag[0], sensitivity), reverse=True):
        rulings = {(subject, score.confirmed) for subject in subjects if subject}
        if counted.isdisjoint(rulings):
            scores.append(score)
        counted |= rulings
    return scores


def _flags(case: Case) -> Iterator[tuple[DecidedScore, tuple[object, ...]]]:
    """Each score that a classifier raised the case for, with all that the decision was also about."""
    if case.decision is None or any(finding.reason in _OTHER_GROUNDS for finding in case.findings):
        return
    for finding in case.findings:
        if finding.reason in _SCORED and finding.classifier in SCALES and finding.score is not None:
            subjects = ((case.ref, case.number), case.incident_id, finding.blocked_as)
            yield DecidedScore(str(finding.classifier), finding.score, case.confirmed), subjects


def _margin(decided: DecidedScore, sensitivity: Sensitivity) -> float:
    """How far a score lies above its own classifier's threshold for acting."""
    return decided.score - SCALES[decided.classifier][sensitivity].act


def _bands(scores: Sequence[DecidedScore], scale: Scale, sensitivity: Sensitivity) -> list[Band]:
    edges = sorted({0, math.inf, *(edge for each in scale.values() for edge in (each.flag, each.act))}, reverse=True)
    flag, act, _ = scale[sensitivity]
    lowest = min(flag, *(each.score for each in scores))
    return [
        Band(low, min(high, 1), low >= act, Agreement.on(each for each in scores if low <= each.score < high))
        for high, low in pairwise(edges)
        if high > lowest
    ]
