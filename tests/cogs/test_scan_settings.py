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


async def test_everyone_cannot_be_pinged_nor_a_ping_set_and_cleared_at_once(community):
    assert "never pings everyone" in words(await community.enable(ping=community.guild.default_role))
    assert "not both" in words(await community.enable(ping=community.role, clear_ping=True))
    assert "Scanning is off" in words(await community.scan("status"))


async def test_unexempt_names_the_category_that_still_covers_a_channel(community):
    await community.scan("exempt", channel=community.category)
    covered = f"<#{community.gallery.id}> is still exempt through its category <#{community.category.id}>"
    assert f"Nothing changed: {covered}" in words(await community.scan("unexempt", channel=community.gallery))
    await community.scan("exempt", channel=community.gallery)
    assert f"is gone, but {covered}" in words(await community.scan("unexempt", channel=community.gallery))


async def test_unexempt_names_all_that_covers_a_thread(community, thread):
    parent, category = f"its parent channel <#{community.gallery.id}>", f"its category <#{community.category.id}>"
    await community.scan("exempt", channel=community.gallery)
    assert f"through {parent}. Unexempt that" in words(await community.scan("unexempt", channel=thread))
    await community.scan("exempt", channel=community.category)
    assert f"through {parent} and {category}. Unexempt both" in words(await community.scan("unexempt", channel=thread))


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
