import asyncio
import itertools
from unittest import mock

import pytest
from sqlalchemy import event

from bot.domain import Finding, MessageRef, Reason
from bot.imaging.picture import Picture
from bot.matching import MAX_ENTRIES, as_flagged, signature_of
from bot.moderation.review import blocklist_file
from bot.moderation.review.blocklist_file import BlocklistFile, TooLarge
from bot.moderation.review.sharing import NothingToExport, Sharing
from bot.storage.database import DatabaseUnavailable
from bot.storage.imports import Added, NoRoom
from bot.storage.tables import safe_marks
from tests.stage import art

HERE, THERE, MODERATOR = 1001, 1002, 123456789012345678
OURS, THEIRS = b"o" * 224, b"t" * 224
_ids = itertools.count(1)


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    return request.getfixturevalue(f"{request.param}_url")


@pytest.fixture
def blocklists():
    return mock.AsyncMock()


@pytest.fixture
def sharing(store, blocklists):
    return Sharing(store, blocklists)


def name(number):
    return f"{number:064x}"


async def decide(store, *numbers, safe=False, signature=OURS):
    found = [Finding("key", 0, Reason.FLAGGED, name(number), signature.hex()) for number in numbers]
    ref = MessageRef(HERE, 2, next(_ids))
    async with store.database.transaction() as connection:
        if safe:
            await store.marks.mark_safe(connection, ref, found)
        else:
            await store.marks.block(connection, ref, found, MODERATOR)


async def load(sharing, data, guild_id=HERE):
    return await sharing.import_file(guild_id, next(_ids), MODERATOR, len(data), mock.AsyncMock(return_value=data))


def listing(numbers):
    return blocklist_file.write(BlocklistFile([(name(number), THEIRS) for number in numbers]))


async def export(sharing, limit=10 << 20):
    send = mock.AsyncMock()
    await sharing.export(HERE, limit, send)
    return [call.args[0] for call in send.await_args_list]


async def test_an_export_in_parts_rebuilds_the_list_in_another_server(store, sharing):
    await decide(store, *range(120))
    await decide(store, 120, signature=b"")
    parts = await export(sharing, limit=15_000)
    assert [part.name for part in parts] == [f"blocklist-{number}-of-3.purrview" for number in (1, 2, 3)]
    assert all(len(part.data) <= 15_000 for part in parts)
    for part in reversed(parts):
        await load(sharing, part.data, THERE)
    assert await store.marks.fingerprints(THERE) == await store.marks.fingerprints(HERE)


async def test_an_export_holds_the_servers_own_entries_and_nothing_else(store, sharing):
    await load(sharing, listing([1]))
    await load(sharing, listing([2]), THERE)
    with pytest.raises(NothingToExport):
        await export(sharing)
    await decide(store, 3)
    (only,) = await export(sharing)
    assert (only.name, only.data) == ("blocklist.purrview", blocklist_file.write(BlocklistFile([(name(3), OURS)])))


async def test_an_import_leaves_blocks_and_safe_marks_alone_and_adds_nothing_twice(store, sharing, blocklists):
    await decide(store, 1)
    await decide(store, 2, safe=True)
    first, second = [await load(sharing, listing([1, 2, 3, 3])) for _ in range(2)]
    assert (first.added, second.added) == (Added(1, 1, 1), Added(0, 2, 1))
    assert await store.marks.fingerprints(HERE) == [(name(1), OURS), (name(3), THEIRS)]
    assert await store.marks.safe_hashes(HERE) == {name(2)}
    assert [each.id for each in await store.imports.newest(HERE)] == [first.id]
    blocklists.changed.assert_awaited_once_with(HERE)


async def test_undo_removes_one_import_but_not_what_was_confirmed_since(store, sharing, blocklists):
    first, second = await load(sharing, listing([1, 2, 3])), await load(sharing, listing([3, 4]))
    await decide(store, 2)
    assert await sharing.undo(THERE, first.id) == 0
    assert [await sharing.undo(HERE, first.id) for _ in range(2)] == [2, 0]
    assert await store.marks.fingerprints(HERE) == [(name(2), OURS), (name(4), THEIRS)]
    assert [(each.id, each.entries) for each in await store.imports.newest(HERE)] == [(second.id, 1)]
    assert blocklists.changed.await_count == 3


async def test_a_list_fills_up_exactly_and_a_file_that_would_overfill_it_adds_nothing(store, sharing):
    await load(sharing, listing(range(MAX_ENTRIES - 2)))
    with pytest.raises(NoRoom, match=r"3 new pictures.*room for 2 more"):
        await load(sharing, listing(range(MAX_ENTRIES - 5, MAX_ENTRIES + 1)))
    assert await store.marks.count_blocks(HERE) == MAX_ENTRIES - 2
    assert (await load(sharing, listing(range(MAX_ENTRIES)))).added.new == 2


async def test_two_imports_at_once_cannot_share_the_same_room(store, sharing):
    size = MAX_ENTRIES // 2 + 1
    files = listing(range(size)), listing(range(size, 2 * size))
    outcomes = await asyncio.gather(*(load(sharing, file) for file in files), return_exceptions=True)
    assert sum(isinstance(outcome, NoRoom) for outcome in outcomes) == 1
    assert await store.marks.count_blocks(HERE) == size


async def test_a_database_failure_midway_leaves_nothing_of_the_import(store, sharing):
    inserts = itertools.count()

    @event.listens_for(store.database._engine.sync_engine, "before_cursor_execute")
    def fill_the_disk(_connection, _cursor, statement, *_):
        if statement.startswith("INSERT") and next(inserts):
            raise OSError("No space left on device")

    with pytest.raises(DatabaseUnavailable):
        await load(sharing, listing(range(200)))
    assert await store.marks.count_blocks(HERE) == 0


async def test_a_file_that_is_too_large_is_not_downloaded(sharing):
    download = mock.AsyncMock()
    with pytest.raises(TooLarge):
        await sharing.import_file(HERE, 1, MODERATOR, blocklist_file.MAX_BYTES + 1, download)
    download.assert_not_awaited()


async def test_an_export_does_not_say_what_was_flagged_so_earlier_releases_read_it(store, sharing):
    signature = signature_of(Picture((art.calm(),)))
    await decide(store, 1, signature=as_flagged(signature))
    (only,) = await export(sharing)
    assert blocklist_file.read(only.data).entries == [(name(1), signature)]


async def test_a_file_that_is_safe_only_in_age_restricted_channels_is_still_imported(store, sharing):
    await decide(store, 1, safe=True)
    await store.database.run(safe_marks.update().values(age_restricted=True))
    assert (await load(sharing, listing([1]))).added == Added(new=1, listed_before=0, marked_safe=0)
