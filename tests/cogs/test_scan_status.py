import dataclasses
import threading

import pytest

from bot.moderation.cases.storage_alerts import STALLED
from bot.storage.database import Database, DatabaseUnavailable
from cogs.cards import track_record
from tests.cogs.conftest import parts, words
from tests.stage import art

GALLERY = 12


async def test_status_shows_agreement_and_a_chart_with_alt_text_drawn_off_the_event_loop(community, monkeypatch):
    threads, draw = [], track_record.draw_chart
    monkeypatch.setattr(track_record, "draw_chart", lambda b: threads.append(threading.current_thread()) or draw(b))
    await community.enable()
    for score, label, who in (0.95, "Remove", "member"), (0.7, "Remove", "other"), (0.7, "Mark safe", "member"):
        post = await community.post(art.scoring(score), who=getattr(community, who))
        await community.moderator.click(community.card(post), label=label)
    status = await community.scan("status")
    assert "agreed with 2 of 3 flags" in words(status)
    assert "Too few decisions to tell" in words(status)
    (gallery,) = (part for part in parts(status) if part["type"] == GALLERY)
    assert "1 of 1 at 0.90 to 0.97, 1 of 2 at 0.60 to 0.80" in gallery["items"][0]["description"]
    assert art.opened(community.env.backend.cdn.get(status.attachments[0].url)).format == "PNG"
    assert threads != [threading.main_thread()]


async def test_with_no_decisions_there_is_no_chart(community):
    await community.enable()
    status = await community.scan("status")
    assert "Too few decisions" in words(status)
    assert not status.attachments


@pytest.mark.parametrize("scanning", [True, False])
async def test_storage_trouble_needs_attention(community, monkeypatch, scanning):
    if scanning:
        await community.enable()
    healthy = community.bot.moderation.status

    async def troubled(guild_id):
        return dataclasses.replace(await healthy(guild_id), storage_trouble="The disk is full.")

    monkeypatch.setattr(community.bot.moderation, "status", troubled)
    assert "**Needs attention**\n- The disk is full." in words(await community.scan("status"))


async def test_uploads_that_wait_while_none_finishes_need_attention(community, monkeypatch):
    await community.enable()
    healthy = community.bot.moderation.status

    async def stalled(guild_id):
        return dataclasses.replace(await healthy(guild_id), stalled=True)

    assert STALLED not in words(await community.scan("status"))
    monkeypatch.setattr(community.bot.moderation, "status", stalled)
    assert f"**Needs attention**\n- {STALLED}" in words(await community.scan("status"))


async def test_status_still_answers_when_the_database_cannot_be_read(community, monkeypatch):
    def unreadable(_):
        raise DatabaseUnavailable("/srv/secret/purrview.db is malformed")

    await community.enable(sensitivity="strict")
    monkeypatch.setattr(Database, "transaction", unreadable)
    text = words(await community.scan("status"))
    assert "**Needs attention**\n- The bot cannot read its database" in text
    assert "**Sensitivity:** `strict`" in text
    assert "secret" not in text
