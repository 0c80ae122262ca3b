import dataclasses
import time

from sqlalchemy import select

from bot.domain import (
    Action,
    CardKey,
    Case,
    Decision,
    Effect,
    EffectKind,
    Finding,
    Gap,
    MessageRef,
    Move,
    Reason,
    Rule,
    Step,
    Tally,
)
from bot.storage.known_messages import KnownMessages
from bot.storage.retention import SECONDS_PER_DAY as DAY
from bot.storage.store import Store
from bot.storage.tables import audit, displaced_imports, metadata

GUILD, AUTHOR, MODERATOR = 2**62, 2**62 + 1, 2**62 + 2
REPORTER = 2**62 + 3
FLAGGED = Finding("key", 1, Reason.CERTAIN, "ab" * 32, "cd" * 32, 0.95, "Local model")


def ref(number, guild=GUILD):
    return MessageRef(guild, 5, 2**61 + number)


def everyone(_):
    return True


async def save(store, case):
    async with store.database.transaction() as connection:
        return await store.cases.save(connection, case)


async def finish(store, ticket, *findings, wait=False):
    async with store.database.transaction() as connection:
        return await store.uploads.finish(connection, ticket, findings, wait=wait)


async def fill(store):
    """A row in every table."""
    await store.servers.change(GUILD, log_channel_id=7, enabled_at=1.5, exempt_roles=frozenset({8}))
    await store.servers.change(GUILD, rules=(Rule(5, action=Action.delete),))
    await store.uploads.add([ref(1)])
    case = Case(ref(1), AUTHOR, time.time(), (FLAGGED,), decision=Decision.BLOCKED, decided_by=MODERATOR)
    await store.cases.note_shown(await save(store, case), ref(9))
    async with store.database.transaction() as connection:
        await store.marks.block(connection, ref(1), [FLAGGED], MODERATOR)
        await store.marks.mark_safe(connection, ref(2), [dataclasses.replace(FLAGGED, sha256="ef" * 32)])
        await store.gaps.add(connection, Gap(ref(3), "Damaged.", time.time()))
        member = Case(ref(8), None, time.time(), (FLAGGED,), incident_id=8)
        await store.incidents.open(connection, member)
        await store.reporters.add(connection, case, REPORTER)
        await store.notices.add(connection, "removal", [case])
        record = await store.decisions.add(connection, CardKey(GUILD, 8), Move.BLOCK, MODERATOR)
        effect = Effect(EffectKind.CASE_CHANGED, *case.key, earlier_moderator_id=MODERATOR)
        await store.decisions.add_effects(connection, GUILD, record.id, [effect])
        change = {"number": 1, "changed_at": time.time(), "actor_id": MODERATOR, "subject": "action"}
        await connection.execute(audit.insert().values(guild_id=GUILD, **change))
        entry = {"sha256": "12" * 32, "fingerprint": b"", "added_by": MODERATOR, "added_at": 1, "import_id": 1}
        await connection.execute(displaced_imports.insert().values(guild_id=GUILD, displaced_at=time.time(), **entry))
    await store.signatures.add(GUILD, {FLAGGED.sha256: b"described"})
    await KnownMessages(store.database).save({GUILD: [1]})
    await store.open_commands.add(1, GUILD, "token")
    await store.autosource.enable(GUILD, 5)
    await store.autosource.add_reply(ref(1), 6)
    await store.retention.note_presence([], everyone, time.time())


async def filled(store):
    return {table.name for table in metadata.sorted_tables if await store.database.rows(select(table))}


async def test_settings_come_back_in_the_process_that_serves_the_server(store):
    saved = await store.servers.change(
        GUILD, log_channel_id=7, action=Action.timeout, exempt_channels=frozenset({1, 2})
    )
    await store.servers.change(3, log_channel_id=4)
    await (reopened := Store(store.database)).open(lambda guild_id: guild_id == GUILD)
    assert reopened.servers.get(GUILD) == saved
    assert reopened.servers.get(3).log_channel_id is None


async def test_tickets_come_oldest_first_for_one_server_and_stay_until_finished(store):
    await store.uploads.add([ref(3), ref(1), ref(2), ref(4, guild=9)])
    first, second = await store.uploads.take(GUILD, 2, [])
    assert (first.ref, second.ref) == (ref(1), ref(2))
    await finish(store, first, FLAGGED)
    again = await store.uploads.take(GUILD, 9, [ref(3).message_id])
    assert [(ticket.ref, ticket.attempts) for ticket in again] == [(ref(2), 3)]
    assert await store.uploads.tally(GUILD, 0) == Tally(scanned=1, flagged=1, not_scanned=0, backlog=2)


async def test_a_message_edited_during_its_scan_is_due_again_for_what_is_new(store):
    await store.uploads.add([ref(1)])
    (ticket,) = await store.uploads.take(GUILD, 1, [])
    await store.uploads.add([ref(1)])
    assert await finish(store, ticket, FLAGGED)
    (ticket,) = await store.uploads.take(GUILD, 1, [])
    assert ticket.seen == {"key"}
    assert not await finish(store, ticket, wait=True)
    assert await store.uploads.unfinished() == [(GUILD, "waiting", 1)]
    assert await store.uploads.take(GUILD, 1, []) == []
    await store.uploads.stop_waiting(GUILD)
    assert await store.uploads.ticket_aside(ref(1)) is None
    assert await store.uploads.take(GUILD, 1, [])


async def test_a_case_is_owed_then_stale_then_shown(store):
    case = await save(store, Case(ref(1), AUTHOR, 1.0, (FLAGGED,), removal=Step.PENDING))
    assert (await store.cases.pending(GUILD), await store.cases.stale(GUILD)) == ([case], [])
    case = await save(store, dataclasses.replace(case, removal=Step.DONE))
    assert (await store.cases.pending(GUILD), await store.cases.stale(GUILD)) == ([], [case])
    assert await store.cases.undelivered(GUILD) == 1
    await store.cases.note_shown(case, ref(2))
    assert await store.cases.servers_behind() == []
    assert (await store.cases.get(GUILD, ref(1).message_id)).card == ref(2)
    assert await store.cases.get(GUILD + 1, ref(1).message_id) is None


async def test_marks_belong_to_one_server_and_undo_takes_back_one_messages_only(store):
    await fill(store)
    async with store.database.transaction() as connection:
        await store.marks.block(connection, ref(4), [FLAGGED], MODERATOR)
        await store.marks.withdraw(connection, ref(4))
    assert await store.marks.fingerprints(GUILD) == [(FLAGGED.sha256, b"\xcd" * 32)]
    assert (await store.marks.fingerprints(9), await store.marks.safe_hashes(9)) == ([], set())
    assert await store.marks.unblock(9, [FLAGGED.sha256]) == 0


async def test_gaps_wait_for_a_notice(store):
    await fill(store)
    assert await store.gaps.servers_behind() == [GUILD]
    await store.gaps.note_listed(gaps := await store.gaps.listed_on(GUILD, None, 9), 77)
    assert (await store.gaps.listed_on(GUILD, 77, 9), await store.gaps.latest_notice(GUILD)) == (gaps, 77)
    assert await store.gaps.servers_behind() == []


async def test_records_expire_by_age_and_decisions_about_pictures_do_not(store):
    await fill(store)
    before, now = await filled(store) - {"open_commands"}, time.time()
    await store.retention.expire(now + 29 * DAY)
    assert await filled(store) == before
    await store.retention.expire(now + 89 * DAY)
    assert before - await filled(store) == {"uploads", "gaps"}
    await store.retention.expire(now + 91 * DAY)
    assert before - await filled(store) == {
        "uploads",
        "gaps",
        "cases",
        "credit_replies",
        "incidents",
        "notices",
        "reporters",
        "descriptions",
        "decisions",
        "effects",
        "audit",
        "displaced_imports",
    }


async def test_a_servers_data_goes_30_days_after_the_bot_last_left_it(store):
    await fill(store)
    now = time.time()
    await store.forget([], lambda _: False, now + 31 * DAY)
    await store.forget([GUILD], everyone, now + 31 * DAY)
    await store.forget([], everyone, now + 40 * DAY)
    await store.forget([], everyone, now + 69 * DAY)
    assert "blocks" in await filled(store)
    await store.forget([], everyone, now + 70 * DAY)
    assert await filled(store) == set()
    assert store.servers.get(GUILD).enabled_at is None
    assert not store.autosource.covers([5])


async def test_erasing_a_person_unnames_their_cases_appeals_and_reports(store):
    await fill(store)
    await save(store, Case(ref(2), AUTHOR, 1.0, (FLAGGED,)))
    assert await store.appeals.add(await store.cases.get(GUILD, ref(1).message_id), "It is a plum")
    assert await store.retention.erase_person(AUTHOR) == 2
    decided = await store.cases.get(GUILD, ref(1).message_id)
    assert (decided.author_id, decided.appeal.reason, decided.decision) == (None, None, Decision.BLOCKED)
    assert await store.retention.erase_person(REPORTER) == 1
    assert "reporters" not in await filled(store)
    assert (await store.cases.get(GUILD, ref(2).message_id)).author_id is None
    assert await store.retention.erase_person(MODERATOR) == 3
    assert [block.added_by for block in await store.marks.newest_blocks(GUILD, 0, 9)] == [None]


async def test_an_erased_author_is_remembered_only_until_their_timeout_ends(store):
    now = time.time()
    await save(store, Case(ref(1), AUTHOR, now, (FLAGGED,), timeout=Step.DONE, timeout_until=now + 600))
    await store.retention.erase_person(AUTHOR)
    await store.retention.expire(now + 599)
    (case,) = await store.cases.timed_out(GUILD, AUTHOR, now)
    assert (case.author_id, case.timeout_target) == (None, AUTHOR)
    await store.retention.expire(now + 601)
    assert (await store.cases.get(GUILD, ref(1).message_id)).timeout_target is None


async def test_a_block_that_two_cases_made_passes_to_the_one_that_stands(store):
    async with store.database.transaction() as connection:
        await store.marks.block(connection, ref(1), [FLAGGED], MODERATOR)
        await store.marks.block(connection, ref(2), [FLAGGED], REPORTER)
        await store.marks.withdraw(connection, ref(1))
    assert [block.added_by for block in await store.marks.newest_blocks(GUILD, 0, 9)] == [REPORTER]
    async with store.database.transaction() as connection:
        await store.marks.withdraw(connection, ref(2))
    assert await store.marks.count_blocks(GUILD) == 0


async def test_unblocking_makes_the_card_that_blocked_it_stale(store):
    await fill(store)
    assert await store.marks.unblock(GUILD, [FLAGGED.sha256]) == 1
    (case,) = await store.cases.in_full(await store.cases.stale(GUILD))
    assert case.lapsed == {FLAGGED.sha256}


async def test_an_appeal_from_another_process_survives_a_save_and_keeps_the_card_stale(store):
    case = await save(store, Case(ref(1), AUTHOR, 1.0, (FLAGGED,), removal=Step.DONE))
    assert [await store.appeals.add(case, reason) for reason in ("first", "second")] == [True, False]
    await store.cases.note_shown(await save(store, case), ref(9))
    assert [case.appeal.reason for case in await store.cases.stale(GUILD)] == ["first"]


async def test_only_cases_that_wait_for_a_decision_move_to_a_new_log_channel(store):
    states = [{}, {"removal": Step.DONE}, {"removal": Step.NEEDLESS}, {"decision": Decision.SAFE}]
    for number, state in enumerate(states):
        await store.cases.note_shown(await save(store, Case(ref(number), AUTHOR, 1.0, (FLAGGED,), **state)), ref(9))
    await store.cases.move_open(GUILD, ref(9).channel_id)
    assert await store.cases.stale(GUILD) == []
    await store.cases.move_open(GUILD, 77)
    assert [case.ref for case in await store.cases.stale(GUILD)] == [ref(0), ref(1)]
