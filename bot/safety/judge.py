"""One verdict for a whole picture, from whichever classifiers answer."""

import dataclasses
from collections.abc import Sequence
from contextlib import suppress

from bot.cache import Cache
from bot.domain import Sensitivity
from bot.imaging.loader import PictureFile
from bot.imaging.pool import Pool
from bot.imaging.sampling import positions
from bot.imaging.views import ClassifierInput
from bot.safety.verdict import Classifier, CouldNotTell, Level, NoClassifier, Score, Verdict

MOST_REMOTE_VIEWS = 16


class Judge:
    def __init__(self, pool: Pool, local: Classifier, remote: Classifier | None = None) -> None:
        """`pool` is unused, since a file brings its own. It stays for callers of release 0.1."""
        self.classifiers = (remote, local) if remote else (local,)
        self._local, self._remote = local, remote
        # By exact hash only: a picture still looks the same after a part of it is replaced.
        self._verdicts: Cache[str, Verdict] = Cache("verdicts", size=5000, lifetime=24 * 3600)

    @property
    def ready(self) -> bool:
        return any(classifier.trouble is None for classifier in self.classifiers)

    @property
    def sends_pictures_to(self) -> str | None:
        return self._remote.name if self._remote else None

    async def verdict(self, file: PictureFile) -> Verdict:
        """Raises `CouldNotTell` rather than guess."""
        verdict = await self._verdicts.get(file.sha256, lambda: self._judge(file))
        if verdict.timed_out and verdict.score.level(Sensitivity.strict) is not Level.SAFE:
            self._verdicts.forget(file.sha256)  # decoded again for its preview, the file may give other views
        return verdict

    async def _judge(self, file: PictureFile) -> Verdict:
        if not self.ready:
            raise NoClassifier
        picture = await file.picture()
        verdict = await self._classify(await file.views())
        unseen = " ".join(filter(None, (picture.unseen, verdict.unseen)))
        return dataclasses.replace(verdict, unseen=unseen or None, timed_out=picture.timed_out)

    async def _classify(self, seen: Sequence[ClassifierInput]) -> Verdict:
        try:
            position, score = await _worst(self._local, seen)
        except CouldNotTell:
            if not self._remote:
                raise
            return await _without_a_local_model(self._remote, seen)
        verdict = Verdict(score, score, position)
        if self._remote:
            with suppress(CouldNotTell):  # it has a quota, so it sees the worst view alone
                return dataclasses.replace(verdict, score=await self._remote.rate(seen[position].image))
        return verdict


async def _without_a_local_model(remote: Classifier, seen: Sequence[ClassifierInput]) -> Verdict:
    if len(seen) <= MOST_REMOTE_VIEWS:
        position, score = await _worst(remote, seen)
        return Verdict(score, None, position)
    chosen = positions(len(seen))[:MOST_REMOTE_VIEWS]
    position, score = await _worst(remote, [seen[at] for at in chosen])
    unseen = f"Only {len(chosen)} of its {len(seen)} parts were checked, to spare {remote.name}'s quota."
    return Verdict(score, None, chosen[position], unseen)


async def _worst(classifier: Classifier, seen: Sequence[ClassifierInput]) -> tuple[int, Score]:
    scores = []
    for view in seen:
        scores.append(score := await classifier.rate(view.image))
        if score.level(Sensitivity.relaxed) is Level.CERTAIN:  # no later view could change what happens
            break
    return max(enumerate(scores), key=lambda item: (item[1].level(Sensitivity.normal), item[1].value))
