"""The fullest page of each list fits a message, also in a language that is wordier than English."""

import pytest

from bot.domain import Action, Appeal, Author, Block, Case, Decision, Finding, MessageRef, Move, Reason, SafeMark, Step
from bot.domain.audit import Actor, Change, Subject
from bot.domain.servers import Rule, RuleSensitivity, Server, Spam
from bot.i18n import ENGLISH
from bot.storage.audit_log import ENTRIES_PER_PAGE, AuditEntry, Decided
from bot.storage.case_lists import CASES_PER_PAGE, MAX_COUNTED, ListedCase, MemberRecord, Queue
from bot.storage.pages import Page
from cogs.cards.audit import audit_card
from cogs.cards.blocklist import BLOCKS_PER_PAGE, matches_card
from cogs.cards.case_lists import member_record_card, queue_card
from cogs.cards.rules import rules_card
from cogs.cards.safe_marks import MARKS_PER_PAGE, safe_marks_card
from tests.i18n.pseudo import wordy

ID = 10**19
LINKED = MessageRef(ID, ID, ID)
HASHES = [f"{number:08}" * 8 for number in range(20)]


def fullest_cases():
    listed = []
    for number in range(CASES_PER_PAGE):
        case = Case(
            MessageRef(ID, ID, ID + number),
            ID,
            2e9,
            (Finding("key", 1, Reason.RESEMBLES),),
            Step.DONE,
            decision=Decision.BLOCKED,
            decided_by=ID,
            card=LINKED,
            appeal=Appeal(2e9, "why"),
            author=Author("_" * 32),
        )
        listed.append(ListedCase(case, uploads=10_000, decided_at=2e9))
    return Page(tuple(listed), 999, has_next=True)


def audit_of(events, language):
    entries = tuple(AuditEntry(Actor(None, 2e9 + number), event) for number, event in enumerate(events))
    return audit_card(ID, Page(entries, 1, has_next=True), None, language)


def fullest_cards(language):
    rules = tuple(Rule(ID + n, True, RuleSensitivity.relaxed, Action.timeout, Spam.timeout) for n in range(99))
    blocks = [Block(sha256, ID, 2e9, ID) for sha256 in HASHES[:BLOCKS_PER_PAGE]]
    marks = [SafeMark(sha256, ID, 2e9, True, LINKED) for sha256 in HASHES[:MARKS_PER_PAGE]]
    return [
        queue_card(Queue(fullest_cases(), MAX_COUNTED, MAX_COUNTED), "remark " * 25, language),
        member_record_card(ID, MemberRecord(fullest_cases(), MAX_COUNTED, MAX_COUNTED), language),
        audit_of([Decided(Move.SPARE, LINKED, True, tuple(HASHES))] * ENTRIES_PER_PAGE, language),
        rules_card(Server(ID, rules=rules), 1, language),
        matches_card(blocks, HASHES, dict.fromkeys(HASHES, LINKED), language),
        safe_marks_card(marks, 10_000, 1, "remark " * 25, language),
    ]


def test_the_fullest_pages_fit():
    lengths = [card.content_length() for card in fullest_cards(wordy())]
    assert max(lengths) <= 4000, lengths


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (Change(Subject.PING, None, 5), "**Ping:** nobody → <@&5>"),
        (Change(Subject.LOG_CHANNEL, 4, 5), "**Log channel:** <#4> → <#5>"),
        (Change(Subject.NOTIFY, True, False), "**Notify:** on → off"),
        (Change(Subject.LANGUAGE, None, "en"), "**Language:** English → English"),
        (Change(Subject.SPAM, "off", None, 5, True), "**Spam** in the rule for <@&5>: `off` → inherited"),
        (Change(Subject.EXEMPTION, True, False, ID, True), "Ended the exemption of @everyone"),
        (Change(Subject.IMPORT, 0, 1200), "Imported 1,200 pictures"),
        (Change(Subject.IMPORT, 1, 0), "Undid an import of 1 picture"),
    ],
)
def test_the_audit_shows_each_kind_of_value_as_what_it_is(change, says):
    assert says in str(audit_of([change], ENGLISH).to_components())


@pytest.mark.parametrize("move", Move)
def test_the_audit_has_words_for_every_move_and_links_to_its_card(move):
    assert LINKED.link in str(audit_of([Decided(move, LINKED)], ENGLISH).to_components())
