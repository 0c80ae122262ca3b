"""What a card shows and offers, and so which cases and pictures a click on it is about. These are pure functions."""

import zlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bot.domain import Case, Finding, Incident, Move
from bot.moderation import lifecycle
from bot.moderation.lifecycle import State

MAX_PICTURES_PER_CASE = 10  # the files that one message can have
MAX_PICTURES_PER_INCIDENT = 8  # which leaves room for its text and its list of uploads


class CardVersion(NamedTuple):
    """What a moderator saw on a card, as far as that changes what a click on it means."""

    decision_id: int = 0  # the last decision, or 0 for none
    selection: str = ""  # a short code for the pictures that were picked in its menu, if any were


def version(incident: Incident) -> CardVersion:
    """The version of its card as it would be drawn now."""
    picked = "".join(sorted(selection(incident)))
    code = f"{zlib.crc32(picked.encode()):08x}" if picked else ""
    return CardVersion(incident.last_decision_id or 0, code)


def max_pictures(incident: Incident) -> int:
    """How many pictures its card has room for."""
    return MAX_PICTURES_PER_CASE if incident.is_single else MAX_PICTURES_PER_INCIDENT


def findings_of(cases: Iterable[Case]) -> list[Finding]:
    """Their objections to pictures that could be read."""
    return [finding for case in cases for finding in case.objections if finding.sha256]


def shown_files(incident: Incident) -> tuple[str, ...]:
    """The files that its card shows. A card from before release 0.3 has one preview, of the worst picture."""
    if incident.shown is not None:
        return incident.shown
    findings = findings_of(incident.cases[:1])
    if not findings or incident.card is None:
        return ()
    worst = max(findings, key=lambda finding: finding.score or 1)
    return (str(worst.sha256),)


def with_more_shown(incident: Incident, shown: Sequence[str], candidates: Iterable[str]) -> tuple[str, ...]:
    """`shown`, then the candidates that are other pictures of the incident, for as long as there is room."""
    picture_of = {finding.sha256: finding.blocked_as for finding in findings_of(incident.cases)}
    files = list(shown)
    for sha256 in candidates:
        is_new = sha256 in picture_of and picture_of[sha256] not in {picture_of.get(file) for file in files}
        if is_new and len(files) < max_pictures(incident):
            files.append(sha256)
    return tuple(files)


def picture_numbers(incident: Incident) -> dict[str, int]:
    """The number by which its card calls each picture, by `blocked_as`.

    For a case by itself that is its place in the upload. An incident numbers only the pictures that it shows.
    """
    findings = findings_of(incident.cases)
    numbers: dict[str, int] = {}
    if incident.is_single:
        for finding in sorted(findings, key=lambda finding: finding.position):
            numbers.setdefault(str(finding.blocked_as), finding.position)
        return numbers
    picture_of = {finding.sha256: str(finding.blocked_as) for finding in findings}
    for number, sha256 in enumerate(shown_files(incident), 1):
        if sha256 in picture_of:
            numbers.setdefault(picture_of[sha256], number)
    return numbers


def pictures_to_choose(incident: Incident) -> set[str]:
    """The pictures to which the next decision can be limited."""
    waiting = [case for case in incident.cases if lifecycle.needs_decision(case)]
    return _pictures_at_issue(waiting) & picture_numbers(incident).keys()


def pictures_to_spare(incident: Incident) -> set[str]:
    """The pictures that its decision has blocked."""
    blocking = [case for case in incident.cases if lifecycle.allows(case, Move.SPARE)]
    blocked = {picture for case in blocking for picture in case.blocked}
    return _pictures_at_issue(blocking) & blocked & picture_numbers(incident).keys()


def selection(incident: Incident) -> frozenset[str]:
    """The pictures that are picked in its menu. Empty means all of them."""
    choices = pictures_to_choose(incident)
    if len(choices) < 2:
        return frozenset()  # the card has no menu, and so shows no selection
    return incident.selected & choices


def chosen_findings(case: Case, pictures: frozenset[str]) -> list[Finding]:
    """A case's objections that a decision on these pictures is about. Empty `pictures` means all of them."""
    if not pictures:
        return case.at_issue
    return [finding for finding in case.at_issue if finding.blocked_as in pictures]


def next_appeal(incident: Incident) -> Case | None:
    """The appeal that its card asks about: the one that has waited longest."""
    waiting = [case for case in incident.cases if lifecycle.appeal_waits(case)]
    return min(waiting, key=lambda case: case.appeal.made_at if case.appeal else 0, default=None)


def has_one_author(incident: Incident) -> bool:
    """Whether all of its uploads are one person's."""
    return len(cases_of_person(incident.cases, incident.cases[0])) == len(incident.cases)


def cases_of_person(cases: Iterable[Case], example: Case) -> list[Case]:
    """Those with the same author as `example`. Once an author is erased, nothing connects their uploads."""
    if example.timeout_target is None and example.posted_as is None:
        return [case for case in cases if case.ref == example.ref]
    person = (example.timeout_target, example.posted_as)
    return [case for case in cases if (case.timeout_target, case.posted_as) == person]


def offered(incident: Incident, now: float) -> set[Move]:
    """The moves on its card that are about all of it. A card with several authors answers each appeal apart."""
    moves = {move for case in incident.cases for move in lifecycle.offered(case, now)}
    states = {lifecycle.state(case) for case in incident.cases}
    if not has_one_author(incident):
        moves -= {Move.FORGIVE, Move.TURN_DOWN}
        if State.OPEN not in states:
            moves.discard(Move.MARK_SAFE)
        return moves

    if next_appeal(incident):
        # The answer to the appeal settles all of its author's cases. These two would leave it unanswered.
        moves -= {Move.REMOVE, Move.DISMISS}
    if not incident.is_single and _may_remove_recent(incident):
        moves.add(Move.REMOVE_RECENT)
    return moves


def cases_for(incident: Incident, move: Move, person: Case | None) -> list[Case]:
    """The cases of a card that a move decides. `person` is a case of the author whom the button was for, if any."""
    cases = list(incident.cases)
    if move in (Move.FORGIVE, Move.TURN_DOWN):
        return _answered(incident, move, person)
    if person:
        cases = cases_of_person(cases, person)
    pictures = selection(incident)
    if pictures:
        cases = [case for case in cases if chosen_findings(case, pictures)]
    if move is Move.MARK_SAFE:
        return _marked_safe(incident, cases, pictures)
    if move is Move.REMOVE:
        cases = [case for case in cases if case.decision is None]
    return [case for case in cases if lifecycle.allows(case, move)]


def settles(move: Move, sibling: Case, decided: Sequence[Case]) -> bool:
    """Whether a move also settles a case on another card. `decided` are the move's own cases on that upload."""
    if move in (Move.REMOVE, Move.BLOCK, Move.TURN_DOWN):
        return lifecycle.state(sibling) is State.OPEN  # an appeal is for a person to answer
    if move is Move.FORGIVE and sibling.confirmed:
        return True
    # A kind answer is not about a picture that its card knew nothing of, such as one that was edited in.
    pictures = {finding.key for case in decided for finding in case.at_issue}
    if not {finding.key for finding in sibling.at_issue} <= pictures:
        return sibling.message_gone and move is Move.FORGIVE and lifecycle.needs_decision(sibling)
    if move is Move.DISMISS:
        return lifecycle.state(sibling) is State.OPEN
    return lifecycle.needs_decision(sibling) or lifecycle.state(sibling) is State.CONFIRMED


def _answered(incident: Incident, move: Move, person: Case | None) -> list[Case]:
    """Forgiving and turning down are about one person, and about all of their cases."""
    person = person or next_appeal(incident)
    if person is None and has_one_author(incident):
        person = incident.cases[0]
    if person is None:
        return []
    theirs = cases_of_person(incident.cases, person)
    if move is Move.FORGIVE:
        return [case for case in theirs if lifecycle.allows(case, move)]
    if not any(map(lifecycle.appeal_waits, theirs)):
        return []
    return [case for case in theirs if lifecycle.needs_decision(case)]


def _marked_safe(incident: Incident, candidates: Sequence[Case], pictures: frozenset[str]) -> list[Case]:
    """What is undecided. If nothing is, an appeal is upheld, for all that its author had confirmed."""
    targets = [case for case in candidates if case.decision is None]
    one_person = bool(candidates) and len(cases_of_person(candidates, candidates[0])) == len(candidates)
    appeals = [case for case in candidates if lifecycle.appeal_waits(case)]
    if appeals and (one_person or not targets):
        theirs = cases_of_person(candidates, appeals[0])
        targets = [case for case in theirs if case.decision is None or case.confirmed or case in appeals]

    # A harmless picture is harmless whoever posted it.
    harmless = {finding.blocked_as for case in targets for finding in chosen_findings(case, pictures)}
    harmless &= picture_numbers(incident).keys()
    keys = {case.key for case in targets}
    for case in incident.cases:
        about = {finding.blocked_as for finding in case.at_issue}
        if case.key not in keys and not case.excused and about and about <= harmless:
            targets.append(case)
    return targets


def _may_remove_recent(incident: Incident) -> bool:
    first = incident.cases[0]
    if first.author_id is None and first.posted_as is None:
        return False
    cases = [case for case in incident.cases if not case.is_swept_up]
    return not all(case.excused for case in cases)


def _pictures_at_issue(cases: Iterable[Case]) -> set[str]:
    return {finding.blocked_as for case in cases for finding in case.at_issue if finding.blocked_as}
