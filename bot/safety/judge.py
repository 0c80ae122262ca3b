"""One verdict for a whole picture, from whichever classifiers answer."""

import dataclasses
from collections.abc import Sequence

from bot.cache import Cache
from bot.domain import Sensitivity
from bot.i18n import Sentences
from bot.i18n.codes import Coded
from bot.imaging.loader import PictureFile
from bot.imaging.pool import Pool
from bot.imaging.scenes.sampling import positions
from bot.imaging.views import ClassifierInput
from bot.safety.verdict import Classifier, CouldNotTell, Level, NoClassifier, Score, Verdict

MAX_REMOTE_VIEWS = 16
_MAX_REMEMBERED_VERDICTS = 5000
_REMEMBERED_SECONDS = 24 * 3600

_SOME_PARTS_ONLY = Coded(
    "classifier.some_parts_only", "Only {checked} of its {count} parts were checked, to spare {service}'s quota."
)


class Judge:
    """Has every view of a picture classified, and remembers the worst score."""

    def __init__(self, pool: Pool, local: Classifier, remote: Classifier | None = None) -> None:
        """`pool` is unused, since a file brings its own. It stays for callers of release 0.1."""
        self.classifiers = (remote, local) if remote else (local,)
        self._local = local
        self._remote = remote
        # The key is the exact hash, because a picture still looks the same after a part of it is replaced.
        # It also says whether the remote classifier was to be asked.
        self._verdicts: Cache[tuple[str, bool], Verdict] = Cache(
            "verdicts", size=_MAX_REMEMBERED_VERDICTS, lifetime=_REMEMBERED_SECONDS
        )

    @property
    def ready(self) -> bool:
        """Whether any classifier can answer now."""
        return any(classifier.trouble is None for classifier in self.classifiers)

    @property
    def sends_pictures_to(self) -> str | None:
        """The name of the outside service that sees pictures, if there is one."""
        return self._remote.name if self._remote else None

    async def verdict(self, file: PictureFile, *, local_only: bool = False) -> Verdict:
        """The verdict on a file. It raises `CouldNotTell` rather than guess.

        With `local_only`, the picture is sent nowhere, though a verdict that is already known is used.
        """
        remote = self._remote
        key = file.sha256, remote is not None
        if local_only and self._verdicts.peek(key) is None:
            remote = None
            key = file.sha256, False
        verdict = await self._verdicts.get(key, lambda: self._judge(file, remote))
        if verdict.timed_out and verdict.score.level(Sensitivity.strict) is not Level.SAFE:
            self._verdicts.forget(key)  # decoded again for its preview, the file may give other views
        return verdict

    async def _judge(self, file: PictureFile, remote: Classifier | None) -> Verdict:
        if self._local.trouble and (remote is None or remote.trouble):
            raise NoClassifier
        picture = await file.picture()
        verdict = await self._classify(await file.views(), remote)
        unseen = Sentences(picture.unseen, verdict.unseen)
        return dataclasses.replace(verdict, unseen=unseen or None, timed_out=picture.timed_out)

    async def _classify(self, views: Sequence[ClassifierInput], remote: Classifier | None) -> Verdict:
        try:
            position, local_score = await _worst(self._local, views)
        except CouldNotTell:
            if remote is None:
                raise
            return await _without_a_local_model(remote, views)
        if remote is None:
            return Verdict(local_score, local_score, position)
        try:
            remote_score = await remote.rate(views[position].image)  # it has a quota, so it sees the worst view alone
        except CouldNotTell:
            return Verdict(local_score, local_score, position)
        return Verdict(remote_score, local_score, position)


async def _without_a_local_model(remote: Classifier, views: Sequence[ClassifierInput]) -> Verdict:
    if len(views) <= MAX_REMOTE_VIEWS:
        position, score = await _worst(remote, views)
        return Verdict(score, None, position)
    chosen = positions(len(views))[:MAX_REMOTE_VIEWS]
    worst_chosen, score = await _worst(remote, [views[position] for position in chosen])
    unseen = _SOME_PARTS_ONLY(checked=len(chosen), count=len(views), service=remote.name)
    return Verdict(score, None, chosen[worst_chosen], unseen)


async def _worst(classifier: Classifier, views: Sequence[ClassifierInput]) -> tuple[int, Score]:
    """The position and the score of the worst view."""
    scores = []
    for view in views:
        score = await classifier.rate(view.image)
        scores.append(score)
        if score.level(Sensitivity.relaxed) is Level.CERTAIN:  # no later view could change what happens
            break
    worst = max(scores, key=lambda score: (score.level(Sensitivity.normal), score.value))
    return scores.index(worst), worst
