import pytest

from bot.moderation.review import blocklist_file, sharing
from bot.moderation.review.blocklist_file import BlocklistFile
from tests.cogs.conftest import labels, parts, words
from tests.stage import art


def listing(*numbers):
    return blocklist_file.write(BlocklistFile([(f"{number:02x}" * 32, b"") for number in numbers]))


async def block(community, *pictures):
    await community.moderator.context_menu(community.general, "Block this image", await community.post(*pictures))


async def export(community):
    """Each message of the export, with its file."""
    answers = await community.moderator.click((await community.scan("blocklist")).message, label="Export")
    return [(each, community.env.backend.cdn.get(each.attachments[0].url)) for each in answers.followups]


async def load(community, data):
    return await community.scan("import", file=("renamed (1).txt", data))


async def imported_block_of(community, picture):
    """Leaves the server as if another had sent it a list with that picture."""
    await block(community, picture)
    ((_, data),) = await export(community)
    (name, _), *_ = blocklist_file.read(data).entries
    await community.bot.moderation.review.unblock(community.guild.id, [name])
    return await load(community, data)


def menu(message, placeholder):
    return next((part for part in parts(message) if part.get("placeholder", "").startswith(placeholder)), None)


async def test_an_imported_picture_only_raises_a_card_until_a_moderator_blocks_it(community):
    await community.enable(action="timeout")
    scam = art.calm()
    assert "Imported 1 picture" in words(await imported_block_of(community, scam))
    copy = await community.post(scam, who=community.other)
    assert community.is_up(copy)
    await community.moderator.click(community.card(copy), label="Remove and block")
    assert not community.is_up(await community.post(scam))
    assert "imported" not in words(await community.scan("blocklist"))


async def test_an_import_is_undone_from_its_answer_even_after_a_restart(community):
    await community.enable()
    answer = await imported_block_of(community, scam := art.calm())
    await community.restart()
    await community.moderator.click(answer.message, label="Undo import")
    assert "Import undone: 1 picture" in words(answer)
    assert not community.cards(await community.post(scam, who=community.other))


async def test_the_list_marks_imported_entries_and_undoes_one_import_later(community):
    assert "Scanning is off" in words(await load(community, listing(1, 2, 3)))
    await load(community, listing(4))
    listed = await community.scan("blocklist")
    assert words(listed).count(f"imported by <@{community.moderator.id}>") == 4
    assert "Export" not in labels(listed)
    picker = menu(listed, "Undo an import")
    assert [option["label"] for option in picker["options"]] == ["1 picture", "3 pictures"]
    await community.moderator.select(listed.message, [picker["options"][1]["value"]], custom_id=picker["custom_id"])
    assert "1 blocked picture\nImport undone: 3 pictures" in words(listed)


async def test_importing_twice_says_that_nothing_is_new(community):
    await load(community, listing(1, 2))
    again = await load(community, listing(1, 2))
    assert "Nothing new to import\nSkipped 2 already on the blocklist" in words(again)
    assert not labels(again)


async def test_a_long_export_comes_privately_in_parts_that_each_say_so(community, monkeypatch):
    monkeypatch.setattr(sharing, "PART_BYTES", 1)
    await community.enable()
    await block(community, art.calm(), art.calm())
    (first, _), (second, data) = await export(community)
    assert ("part 1 of 2" in words(first), "part 2 of 2" in words(second)) == (True, True)
    assert (first.ephemeral, second.ephemeral) == (True, True)
    assert "Import the other parts" in words(await load(community, data))


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"name,hash\n1,2\n", "not a Purrview blocklist"), (listing(1)[:-1], "damaged"), (bytes(11 << 20), "too large")],
    ids=["csv", "cut", "large"],
)
async def test_a_bad_file_gets_its_cause_and_changes_nothing(community, data, cause):
    assert cause in words(await load(community, data))
    assert "blocklist is empty" in words(await community.scan("blocklist"))


async def test_a_file_that_cannot_be_downloaded_says_to_attach_it_again(community, monkeypatch):
    async def unreachable(_):
        raise ConnectionResetError

    monkeypatch.setattr(community.bot.http, "get_from_cdn", unreachable)
    assert "could not be downloaded" in words(await load(community, listing(1)))
