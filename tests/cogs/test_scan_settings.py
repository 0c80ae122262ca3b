import discord
import pytest

from tests.cogs.conftest import words


@pytest.fixture
async def thread(community):
    gallery = community.bot.get_channel(community.gallery.id)
    await gallery.create_thread(name="sketches", type=discord.ChannelType.public_thread)
    await community.settle()
    return community.gallery.threads[0]


async def test_a_new_server_reports_spam_notifies_authors_and_pings_nobody(community):
    text = words(await community.enable())
    assert all(line in text for line in ("**Spam:** report", "**Notify:** DM authors", "**Ping:** nobody"))


async def test_spam_notify_and_ping_are_kept_until_changed_and_the_ping_can_be_cleared(community):
    await community.enable(spam="timeout", notify=False, ping=community.role)
    await community.restart()
    await community.enable(clear_ping=False)
    text = words(await community.scan("status"))
    assert all(
        line in text for line in ("**Spam:** delete", "**Notify:** do not", f"**Ping:** <@&{community.role.id}>")
    )
    assert "**Ping:** nobody" in words(await community.enable(clear_ping=True))


async def test_the_log_channel_is_needed_only_the_first_time(community):
    assert "also give `log_channel`" in words(await community.scan("enable", action="delete"))
    assert "Scanning is off" in words(await community.scan("status"))
    await community.enable()
    await community.scan("disable")
    text = words(await community.scan("enable", timeout=86_400))
    assert all(part in text for part in ("Scanning is on", f"<#{community.log.id}>", "**Timeout:** 1 day"))
    assert "`/scan test`" in text


async def test_a_clear_preview_is_refused_for_the_log_channel_that_was_chosen_earlier(community):
    await community.enable()
    assert "Clear previews need" in words(await community.scan("enable", preview="clear"))


async def test_enabling_again_says_when_the_log_channel_is_gone(community):
    await community.enable(log_channel=community.gallery)
    await community.bot.get_channel(community.gallery.id).delete()
    assert "log channel is gone" in words(await community.scan("enable"))


async def test_only_turning_scanning_off_is_announced_and_only_once(community):
    await community.enable()
    await community.enable(sensitivity="relaxed")
    await community.scan("exempt", channel=community.gallery)
    assert not community.log.history()
    await community.scan("disable")
    await community.scan("disable")
    (announcement,) = community.log.history()
    assert f"<@{community.moderator.id}> (moderator) turned scanning off" in words(announcement)


async def test_the_moderator_hears_when_turning_scanning_off_could_not_be_announced(community):
    await community.enable(log_channel=community.gallery)
    await community.bot.get_channel(community.gallery.id).delete()
    assert "could not announce" in words(await community.scan("disable"))


async def test_everyone_cannot_be_pinged_nor_a_ping_set_and_cleared_at_once(community):
    assert "never pings everyone" in words(await community.enable(ping=community.guild.default_role))
    assert "not both" in words(await community.enable(ping=community.role, clear_ping=True))
    assert "Scanning is off" in words(await community.scan("status"))


async def test_unexempt_names_the_category_that_still_covers_a_channel(community):
    await community.scan("exempt", channel=community.category)
    covered = f"<#{community.gallery.id}> is still exempt. It lies in <#{community.category.id}>."
    assert f"Nothing changed: {covered}" in words(await community.scan("unexempt", channel=community.gallery))
    await community.scan("exempt", channel=community.gallery)
    assert f"is gone, but {covered}" in words(await community.scan("unexempt", channel=community.gallery))


async def test_unexempt_names_all_that_covers_a_thread(community, thread):
    parent, category = f"<#{community.gallery.id}>", f"<#{community.category.id}>"
    await community.scan("exempt", channel=community.gallery)
    assert f"It lies in {parent}." in words(await community.scan("unexempt", channel=thread))
    await community.scan("exempt", channel=community.category)
    assert f"It lies in {parent} and {category}." in words(await community.scan("unexempt", channel=thread))


async def test_unexempting_a_category_says_that_its_exempt_channels_stay_so(community):
    await community.scan("exempt", channel=community.gallery)
    text = words(await community.scan("unexempt", channel=community.category))
    assert "was not exempt. What is exempt inside it stays so" in text


async def test_each_of_a_channel_and_a_role_is_told_as_changed_or_not(community):
    channel, role = f"<#{community.general.id}>", f"<@&{community.role.id}>"
    both = {"channel": community.general, "role": community.role}
    await community.scan("exempt", role=community.role)
    assert f"{channel} is now exempt.\nNothing changed: {role} was already" in words(
        await community.scan("exempt", **both)
    )
    await community.scan("unexempt", channel=community.general)
    text = words(await community.scan("unexempt", **both))
    assert f"Nothing changed: {channel} was not exempt.\n{role} is no longer exempt." in text


async def test_unexempting_a_role_says_when_everyone_is_exempt(community):
    await community.scan("exempt", role=community.guild.default_role)
    assert "still exempt through @everyone" in words(await community.scan("unexempt", role=community.role))
