"""Changing a server's settings."""

import asyncio

import pytest

from bot.domain import Action, Rule
from bot.domain.audit import Actor, Change, Subject
from bot.i18n import Language
from bot.moderation.settings import ServerSettings, TooManyRules
from bot.storage.audit_log import AuditLog
from bot.storage.database import DatabaseUnavailable

GUILD, LOG, CHANNEL = 1, 2, 3
MODERATOR = Actor(30, 1000.0)


@pytest.fixture
def settings(store, monkeypatch):
    catalogues = {code: Language(code) for code in ("de", "es-ES")}
    monkeypatch.setattr("bot.i18n.languages.translated_languages", lambda: catalogues)
    return ServerSettings(store, wake_delivery=lambda _: None)


async def logged(store):
    return [entry.event for entry in (await AuditLog(store.database).page(GUILD, 0)).items]


@pytest.mark.parametrize(("locale", "language"), [("de", "de"), ("es-419", "es-ES"), ("th", None), ("en-GB", None)])
async def test_a_new_server_starts_with_its_discord_locale(settings, locale, language):
    server = await settings.enable(GUILD, MODERATOR, locale=locale, log_channel_id=LOG)
    assert server.language == language


async def test_a_server_that_was_set_up_before_stays_english_until_it_chooses(settings, store):
    await store.servers.change(GUILD, log_channel_id=LOG)
    await settings.adopt_locale(GUILD, "de")
    assert (await settings.enable(GUILD, MODERATOR, locale="de")).language is None
    assert (await settings.enable(GUILD, MODERATOR, locale="de", language="es-ES")).language == "es-ES"
    assert (await settings.enable(GUILD, MODERATOR, locale="de", language="en")).language is None


async def test_a_new_server_can_choose_english_over_its_locale(settings, store):
    await settings.adopt_locale(GUILD, "de")
    assert store.servers.get(GUILD).language == "de"
    assert (await settings.enable(GUILD, MODERATOR, locale="de", log_channel_id=LOG, language="en")).language is None


async def test_only_what_really_changed_is_logged(settings, store):
    await settings.exempt(GUILD, [CHANNEL], [], MODERATOR)
    await settings.exempt(GUILD, [CHANNEL], [], MODERATOR)
    await settings.forget_deleted(GUILD, [99], 2000)
    assert await logged(store) == [Change(Subject.EXEMPTION, False, True, CHANNEL)]


async def test_the_latest_settings_include_a_change_that_is_still_being_written(settings, store):
    _, latest = await asyncio.gather(settings.set_trap(GUILD, CHANNEL, MODERATOR), store.servers.latest(GUILD))
    assert latest.trap_channel_id == CHANNEL


async def test_a_change_that_cannot_be_logged_is_not_made(settings, store, monkeypatch):
    async def full_disk(*_):
        raise DatabaseUnavailable("the disk is full")

    monkeypatch.setattr("bot.storage.servers.record_changes", full_disk)
    with pytest.raises(DatabaseUnavailable):
        await settings.set_trap(GUILD, CHANNEL, MODERATOR)
    assert store.servers.get(GUILD).trap_channel_id is None
    await store.servers.load(lambda _: True)
    assert store.servers.get(GUILD).trap_channel_id is None


async def test_a_trap_springs_only_on_what_is_posted_after_it_was_first_named(settings):
    await settings.set_trap(GUILD, CHANNEL, MODERATOR)
    server = await settings.set_trap(GUILD, CHANNEL, Actor(30, 2000.0))
    assert server.resumed == ((CHANNEL, 1000.0),)


async def test_at_the_limit_a_rule_can_be_changed_but_none_added(settings, monkeypatch):
    monkeypatch.setattr("bot.moderation.settings.MAX_RULES_PER_SERVER", 1)
    await settings.set_rule(GUILD, Rule(CHANNEL, action=Action.delete), MODERATOR)
    with pytest.raises(TooManyRules):
        await settings.set_rule(GUILD, Rule(LOG, action=Action.delete), MODERATOR)
    server = await settings.set_rule(GUILD, Rule(CHANNEL, action=Action.report), MODERATOR)
    assert server.rules == (Rule(CHANNEL, action=Action.report),)
