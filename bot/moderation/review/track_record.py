"""How often moderators agreed with the classifiers, and what that says about letting the bot delete."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise
from statistics import NormalDist
from typing import NamedTuple, Self

from bot.domain import Case, Decision, Reason, Sensitivity
from bot.safety import network, remote
from bot.safety.local import LocalModel
from bot.safety.verdict import Scale

SCALES: Mapping[str, Scale] = {LocalModel.name: network.SCALE, remote.UploadfilterClassifier.name: remote.SCALE}
CONFIDENCE = 0.95
MIN_SAFE_SHARE = 0.9  # of deletions that are right
MIN_DECISIONS = 5  # below this the interval is too rough, and would condemn a classifier for one mistake
_SCORED = (Reason.FLAGGED, Reason.CERTAIN)
# Removing a scam says nothing of whether the classifier was right about it.
_OTHER_GROUNDS = (
    Reason.BURST,
    Reason.SLOW_BURST,
    Reason.TRAP,
    Reason.RECENT,
    Reason.BLOCKED,
    Reason.RESEMBLES,
    Reason.IMPORTED,
)
_Z_SCORE = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)


class Advice(Enum):
    """Whether it is safe to let the bot delete."""

    TOO_FEW = auto()
    SAFE = auto()
    UNSAFE = auto()


class DecidedScore(NamedTuple):
    """A score that raised a case, and whether moderators agreed with it."""

    classifier: str
    score: float
    confirmed: bool


@dataclass(frozen=True, slots=True)
class Agreement:
    """How many flags moderators confirmed, and how many they marked safe."""

    confirmed: int = 0
    marked_safe: int = 0

    @classmethod
    def on(cls, scores: Iterable[DecidedScore]) -> Self:
        """Count the decisions on these scores."""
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
        middle = self.confirmed + _Z_SCORE**2 / 2
        spread = _Z_SCORE * math.sqrt(self.confirmed * self.marked_safe / self.total + _Z_SCORE**2 / 4)
        weight = self.total + _Z_SCORE**2
        return max(0, (middle - spread) / weight), min(1, (middle + spread) / weight)

    @property
    def advice(self) -> Advice:
        low, high = self.interval
        if self.total < MIN_DECISIONS or low < MIN_SAFE_SHARE <= high:
            return Advice.TOO_FEW
        if low >= MIN_SAFE_SHARE:
            return Advice.SAFE
        return Advice.UNSAFE


class Band(NamedTuple):
    """The scores between two neighbouring thresholds of a classifier."""

    low: float
    high: float
    deletable: bool
    agreement: Agreement


@dataclass(frozen=True, slots=True)
class TrackRecord:
    """How often one server's moderators agreed with the classifiers."""

    overall: Agreement
    deletable: Agreement  # on the scores that `delete` acts on at this sensitivity
    bands: Mapping[str, Sequence[Band]]  # by classifier, highest first


def track_record(decided: Iterable[Case], sensitivity: Sensitivity) -> TrackRecord:
    """What the decided cases say about the classifiers, at the thresholds of that sensitivity."""
    scores = _independent_scores(decided, sensitivity)
    deletable = [each for each in scores if _margin(each, sensitivity) >= 0]
    bands = {}
    for classifier, scale in SCALES.items():
        its_scores = [each for each in scores if each.classifier == classifier]
        if its_scores:
            bands[classifier] = _bands(its_scores, scale, sensitivity)
    return TrackRecord(Agreement.on(scores), Agreement.on(deletable), bands)


def _independent_scores(decided: Iterable[Case], sensitivity: Sensitivity) -> list[DecidedScore]:
    """The worst score behind each decision. A case, an incident and a file that was reposted each count once."""
    flags = [flag for case in decided for flag in _flags(case)]
    flags.sort(key=lambda flag: _margin(flag[0], sensitivity), reverse=True)
    scores: list[DecidedScore] = []
    counted: set[tuple[object, bool]] = set()
    for score, subjects in flags:
        rulings = {(subject, score.confirmed) for subject in subjects if subject}
        if counted.isdisjoint(rulings):
            scores.append(score)
        counted |= rulings
    return scores


def _flags(case: Case) -> Iterator[tuple[DecidedScore, tuple[object, ...]]]:
    """Each score that a classifier raised the case for, with all that the decision was also about."""
    # Dismissing a case or forgiving its author says nothing about the picture.
    if not case.confirmed and case.decision is not Decision.SAFE:
        return
    if any(finding.reason in _OTHER_GROUNDS for finding in case.findings):
        return
    for finding in case.at_issue:
        if finding.reason in _SCORED and finding.classifier in SCALES and finding.score is not None:
            subjects = ((case.ref, case.number), case.incident_id, finding.blocked_as)
            yield DecidedScore(str(finding.classifier), finding.score, case.confirmed), subjects


def _margin(decided: DecidedScore, sensitivity: Sensitivity) -> float:
    """How far a score lies above its own classifier's threshold for acting."""
    return decided.score - SCALES[decided.classifier][sensitivity].act


def _bands(scores: Sequence[DecidedScore], scale: Scale, sensitivity: Sensitivity) -> list[Band]:
    """From the highest down to the one that holds the lowest score, or the threshold for flagging."""
    edges = {0.0, math.inf}
    for thresholds in scale.values():
        edges |= {thresholds.flag, thresholds.act}
    chosen = scale[sensitivity]
    lowest = min(chosen.flag, *(each.score for each in scores))

    bands = []
    for high, low in pairwise(sorted(edges, reverse=True)):
        if high <= lowest:
            break
        agreement = Agreement.on(each for each in scores if low <= each.score < high)
        bands.append(Band(low, min(high, 1), deletable=low >= chosen.act, agreement=agreement))
    return bands
