"""The text and previews that wait for their card. They are never stored, so this is their only copy."""

import dataclasses
from collections.abc import Sequence

from cachetools import LRUCache

from bot.domain import CardKey, Case, Incident
from bot.moderation import scope
from bot.moderation.ports import Evidence, PicturePreview

MAX_EVIDENCE_BYTES = 16 << 20


class HeldEvidence:
    """Holds each card's evidence until the card shows it."""

    def __init__(self) -> None:
        self._held: LRUCache[CardKey, Evidence] = LRUCache(MAX_EVIDENCE_BYTES, _bytes_held)

    def get(self, card: CardKey) -> Evidence | None:
        return self._held.get(card)

    def put(self, card: CardKey, evidence: Evidence) -> None:
        self._held[card] = evidence

    def add(self, case: Case, evidence: Evidence) -> None:
        """An incident's card quotes the first text, and shows the first preview of each picture."""
        earlier = self._held.get(case.card_key)
        if earlier is None:
            self._held[case.card_key] = evidence
            return
        known = {preview.sha256 for preview in earlier.previews}
        copies = {finding.sha256 for finding in case.findings if finding.copy_of in known}
        new = tuple(preview for preview in evidence.previews if preview.sha256 not in known | copies)
        previews = (earlier.previews + new)[: scope.MAX_PICTURES_PER_CASE]
        self._held[case.card_key] = dataclasses.replace(
            earlier, previews=previews, preview=earlier.preview or evidence.preview
        )

    def release(self, drawn: Incident, evidence: Evidence | None) -> None:
        """Forget the evidence that a card was drawn from, but not what has come since, or ahead of its case."""
        if evidence is None or self._held.get(drawn.key) is not evidence:
            return
        files = {finding.sha256 for finding in scope.findings_of(drawn.cases)}
        early = tuple(preview for preview in evidence.previews if preview.sha256 not in files)
        if early and not drawn.is_single:
            self._held[drawn.key] = dataclasses.replace(evidence, previews=early, preview=None)
        else:
            del self._held[drawn.key]


def previews_for(incident: Incident, evidence: Evidence | None, files: Sequence[str]) -> tuple[PicturePreview, ...]:
    """The previews of these files of a card, each under the number by which the card calls its picture."""
    held = {preview.sha256: preview for preview in evidence.previews} if evidence else {}
    picture_of = {finding.sha256: str(finding.blocked_as) for finding in scope.findings_of(incident.cases)}
    numbers = scope.picture_numbers(incident)
    return tuple(dataclasses.replace(held[file], position=numbers[picture_of[file]]) for file in files if file in held)


def _bytes_held(evidence: Evidence) -> int:
    previews = sum(len(preview.jpeg) for preview in evidence.previews)
    return 300 + 2 * len(evidence.text) + max(previews, len(evidence.preview or b""))
