"""However much there is to say, a card stays within what Discord takes."""

import dataclasses

import pytest

from bot.domain import (
    Appeal,
    Author,
    Block,
    Case,
    Decision,
    Finding,
    Incident,
    MessageRef,
    Place,
    Reason,
    RuleTarget,
    Step,
)
from bot.i18n import ENGLISH
from bot.moderation.ports import Evidence
from cogs.cards.evidence import CardEvidence
from cogs.cards.incident import incident_card
from cogs.cards.notices import removal_notice, removals_card
from cogs.cards.review import review_card
from cogs.cards.text import length

BIG, NOISY = 2**63 - 10_000, "*_@" * 2000
STEPS = [Step.DONE, Step.NEEDS_2FA, Step.LOCKED, Step.FORBIDDEN, Step.FAILED, Step.NEEDLESS, None]


def crowded(n, incident_id=None):
    names = [f"{n:04}{at:04}" * 8 for at in range(20)]
    findings = [
        Finding(name, 1, list(Reason)[1 + at % 10], name, "", 1, "Local model", NOISY, name)
        for at, name in enumerate(names)
    ]
    return Case(
        MessageRef(BIG, BIG + n, BIG + n),
        None if n % 2 else BIG + n,
        1e9,
        tuple(findings),
        STEPS[n % len(STEPS)],
        list(Step)[n % len(Step)],
        2e9,
        Decision.BLOCKED,
        BIG + n,
        posted_as=NOISY[:80] + str(n) if n % 2 else None,
        reports=50,
        incident_id=incident_id,
        author=Author(NOISY[:32], 1e9),
        place=Place((BIG,), rules=tuple(RuleTarget(BIG + at, True) for at in range(3))),
        report_reasons=((BIG, NOISY[:500]),) * 50,
        reporters=tuple(range(BIG, BIG + 50)),
        appeal=Appeal(1e9, NOISY[:500]),
        entries=tuple(Block(name, BIG, 1e9, 1) for name in names),
        lapsed=frozenset(names[:10]),
        notice=Step.FORBIDDEN,
    )


def fits(card):
    parts = list(card.walk_children())
    return len(parts) <= 40 and sum(length(getattr(part, "content", "")) for part in parts) <= 4000


@pytest.mark.parametrize("attach", [True, False])
def test_a_case_and_an_incident(attach):
    exhibits, _ = CardEvidence.of(Evidence(NOISY, b"preview"), attach=attach)
    assert all(fits(review_card(crowded(n), 1000, exhibits)) for n in range(14))
    for count in (1, 12, 300):
        assert fits(
            incident_card(Incident(BIG, BIG, tuple(crowded(n, BIG) for n in range(count))), exhibits, attach=attach)[0]
        )


def test_a_notice_gives_a_long_text_back_whole_in_a_file():
    card, (file,) = removal_notice(crowded(0), NOISY, [NOISY], ENGLISH)
    assert (fits(card), file.fp.read().decode()) == (True, NOISY)


def test_a_list_of_removals():
    assert fits(removals_card([dataclasses.replace(crowded(n), appeal=None) for n in range(8)], ENGLISH))
