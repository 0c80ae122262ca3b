"""Reading changes and decisions as one log."""

from bot.domain import Move
from bot.domain.audit import Actor, Change, Subject
from bot.storage.audit import record_changes
from bot.storage.audit_log import ENTRIES_PER_PAGE, AuditLog, Topic
from bot.storage.tables import decisions

GUILD, MODERATOR = 1, 30


async def test_pages_merge_changes_and_decisions_of_one_server_from_the_newest_on(store):
    times = range(1, 2 * ENTRIES_PER_PAGE + 3)
    change = Change(Subject.LOOKUP, old=False, new=True)
    async with store.database.transaction() as connection:
        await record_changes(connection, GUILD + 1, [change], Actor(MODERATOR, 5))
        for at in times:
            if at % 3:
                decision = {"guild_id": GUILD, "id": at, "message_id": at, "move": Move.REMOVE, "decided_at": at}
                await connection.execute(decisions.insert(), decision)
            else:
                await record_changes(connection, GUILD, [change], Actor(MODERATOR, at))

    log = AuditLog(store.database)
    pages = [await log.page(GUILD, number) for number in range(3)]
    assert [entry.actor.at for page in pages for entry in page.items] == list(reversed(times))
    assert [page.has_next for page in pages] == [True, True, False]
    assert {entry.event for entry in (await log.page(GUILD, 0, Topic.settings)).items} == {change}
    assert {entry.event.move for entry in (await log.page(GUILD, 0, Topic.decisions)).items} == {Move.REMOVE}
