"""Buttons that 0.2 posted and a blocklist file that it exported, used with the database that it wrote."""

import json
import re
import sqlite3
from contextlib import closing

import pytest
from PIL import ImageOps

from bot import clock
from bot.app import Purrview
from bot.storage.database import Database
from bot.storage.store import Store
from cogs.cards.card import Card, button, panel, row
from tests.cogs.conftest import labels, words
from tests.promises import V0_2, lines_of
from tests.stage import art

READ_BACK = json.loads((V0_2 / "read_back.json").read_text())
POSTED_BUTTONS = [line.split("\t") for line in lines_of(V0_2, "buttons.txt")]


@pytest.fixture
async def upgrade(community, services, tmp_path):
    """Restarts the bot on 0.2's database, with some of its cases moved onto posts of this community.

    It returns those posts, and their card with the buttons that 0.2 gave it.
    """
    database = Database(f"sqlite:///{tmp_path}/old.db")
    community.expects_english = True

    async def upgrade(*states):
        cases = [READ_BACK["cases"][state] for state in states]
        posts = [await community.post(art.calm()) for _ in cases]
        settings = READ_BACK["settings"]
        new_ids = {settings["guild_id"]: community.guild.id, settings["log_channel_id"]: community.log.id}
        for case, post in zip(cases, posts, strict=True):
            new_ids[case["ref"]["channel_id"]] = community.general.id
            new_ids[case["ref"]["message_id"]] = post.id
            new_ids[case["author_id"]] = community.member.id

        def moved(text):
            return re.sub(r"\b\d{19}\b", lambda old: str(new_ids.get(int(old[0]), old[0])), text)

        subject = cases[0]["incident_id"] or cases[0]["ref"]["message_id"]
        old_buttons = [entry for entry in POSTED_BUTTONS if entry[0].endswith(f":{subject}")]
        buttons = [button(label, moved(custom_id)) for custom_id, label in old_buttons]
        card = await community.bot.get_channel(community.log.id).send(view=Card(panel("### 0.2", row(*buttons))))

        with closing(sqlite3.connect(database.file)) as connection, connection:
            connection.executescript(moved((V0_2 / "sqlite.sql").read_text()))
            # Retention would otherwise forget the cases, once the record is old enough.
            connection.execute("UPDATE cases SET opened_at = ?", [clock.now()])
            connection.execute("UPDATE incidents SET opened_at = ?, card_id = ?", [clock.now(), card.id])
            connection.execute("UPDATE cases SET card_id = ? WHERE message_id = ?", [card.id, posts[0].id])
        store = Store(database)
        await store.open(services.settings.serves)
        await community.env.restart_bot(Purrview(services, store, reads_messages=True))
        await community.settle()
        return posts, lambda: next(message for message in community.log.history() if message.id == card.id)

    yield upgrade
    await database.close()


async def test_an_open_case_is_decided_from_its_old_card(community, upgrade):
    (post,), card = await upgrade("open")
    await community.moderator.click(card(), label="Remove")
    assert not community.is_up(post)
    assert "Undo" in labels(card())


async def test_an_old_safe_mark_is_undone_from_its_old_card(community, upgrade):
    _, card = await upgrade("safe")
    await community.moderator.click(card(), label="Undo")
    again = await community.post((V0_2 / "marked_safe.png").read_bytes(), who=community.other)
    assert not community.is_up(again)


async def test_an_old_incident_is_removed_whole_from_its_old_card(community, upgrade):
    posts, card = await upgrade("burst 1", "burst 2", "burst 3")
    await community.moderator.click(card(), label="Remove all")
    assert not any(map(community.is_up, posts))


async def test_an_old_blocklist_file_is_imported_and_finds_a_changed_copy(community):
    await community.enable()
    answer = await community.scan("import", file=("blocklist.purrview", (V0_2 / "blocklist.purrview").read_bytes()))
    assert "Imported 2 pictures" in words(answer)
    copy = await community.post(ImageOps.mirror(art.opened((V0_2 / "blocked.jpg").read_bytes())))
    assert community.cards(copy)
