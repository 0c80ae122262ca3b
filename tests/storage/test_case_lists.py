"""The queue and a member's record."""

import dataclasses

import pytest
from sqlalchemy import update

from bot.domain import Case, Decision, Finding, MessageRef, Reason, Step
from bot.storage.case_lists import CASES_PER_PAGE, MAX_COUNTED, CaseLists
from bot.storage.tables import cases

GUILD, AUTHOR, OTHER = 1, 20, 21
FLAGGED = (Finding("key", 1, Reason.FLAGGED, "ab" * 32),)


@pytest.fixture
def lists(store):
    return CaseLists(store.database)


def case(message_id, author_id=AUTHOR, guild_id=GUILD, **fields):
    """A case that is the older, the lower its ID is."""
    return Case(MessageRef(guild_id, 2, message_id), author_id, float(message_id), FLAGGED, **fields)


async def save(store, *some):
    async with store.database.transaction() as connection:
        await store.cases.save_all(connection, some)


async def appeal(store, message_id, at, answered=False):
    appealed = update(cases).where(cases.c.message_id == message_id)
    await store.database.run(appealed.values(appealed_at=at, appeal_answered=answered))


def ids(page):
    return [listed.case.ref.message_id for listed in page.items]


async def test_the_queue_has_waiting_appeals_first_and_then_the_oldest_undecided_cases(store, lists):
    await save(
        store,
        case(1, removal=Step.DONE),
        case(2, decision=Decision.SAFE),
        case(3, removal=Step.NEEDLESS),
        case(4, decision=Decision.REMOVED),
        case(5),
        case(6, decision=Decision.REMOVED),
        case(7),
        case(8, guild_id=9),
    )
    await appeal(store, 2, at=300)
    await appeal(store, 4, at=200)
    await appeal(store, 5, at=100)
    await appeal(store, 6, at=50, answered=True)
    queue = await lists.queue(GUILD, 0)
    assert ids(queue.page) == [5, 4, 1, 7]
    assert (queue.appeals, queue.undecided, queue.page.has_next) == (2, 2, False)


@pytest.mark.parametrize("appeals", [0, 3, CASES_PER_PAGE, CASES_PER_PAGE + 3, 3 * CASES_PER_PAGE])
async def test_the_pages_of_the_queue_hold_every_case_once(store, lists, appeals):
    every = list(range(1, 3 * CASES_PER_PAGE + 1))
    await save(store, *map(case, every))
    appealed = every[::-1][:appeals]
    for at, message_id in enumerate(appealed, 1):
        await appeal(store, message_id, at)
    pages = [(await lists.queue(GUILD, number)).page for number in range(3)]
    assert [each for page in pages for each in ids(page)] == appealed + [each for each in every if each not in appealed]
    assert [page.has_next for page in pages] == [True, True, False]
    assert (await lists.queue(GUILD, 3)).page == pages[0]


async def test_an_incident_waits_once_while_any_of_its_cases_does(store, lists):
    await save(store, case(1, incident_id=1, decision=Decision.FORGIVEN), *(case(n, incident_id=1) for n in (2, 3, 4)))
    (listed,) = (await lists.queue(GUILD, 0)).page.items
    assert (listed.case.ref.message_id, listed.uploads) == (2, 4)
    await appeal(store, 4, at=9)
    assert ids((await lists.queue(GUILD, 0)).page) == [4]


async def test_a_case_whose_picture_was_edited_out_neither_waits_nor_hides_its_incident(store, lists):
    edited_out = (dataclasses.replace(FLAGGED[0], edited_out=True),)
    await save(store, dataclasses.replace(case(1, incident_id=1), findings=edited_out), case(2, incident_id=1))
    assert ids((await lists.queue(GUILD, 0)).page) == [2]


async def test_counting_stops_at_a_limit(store, lists):
    await save(store, *map(case, range(1, MAX_COUNTED + 20)))
    assert (await lists.queue(GUILD, 0)).undecided == MAX_COUNTED
    assert (await lists.member_record(GUILD, AUTHOR, 0)).total == MAX_COUNTED


async def test_a_record_is_one_persons_in_one_server_without_what_was_forgiven(store, lists):
    await save(
        store,
        case(1, decision=Decision.BLOCKED),
        case(2, decision=Decision.FORGIVEN),
        case(3, OTHER),
        case(4, guild_id=9),
        case(5, decision=Decision.DISMISSED),
    )
    record = await lists.member_record(GUILD, AUTHOR, 0)
    assert (ids(record.page), record.total, record.confirmed) == ([5, 1], 2, 1)


async def test_an_incident_is_on_a_record_once_with_that_persons_own_uploads_and_appeal(store, lists):
    await save(store, case(1, OTHER, incident_id=1), *(case(n, incident_id=1) for n in (2, 3, 4)))
    await appeal(store, 1, at=8)
    await appeal(store, 3, at=9)
    (listed,) = (await lists.member_record(GUILD, AUTHOR, 0)).page.items
    assert (listed.uploads, listed.case.appeal.made_at) == (3, 9)
