import discord
import pytest

from tests.cogs.conftest import SWEEP_INTERVAL_SECONDS, everything, parts, words
from tests.stage import art
from tests.stage.internet import FLUFFLE, KEY

NO_MODEL = pytest.mark.parametrize("more_settings", [{"MODEL_PATH": ""}])


async def test_scanning_is_off_until_enabled_and_after_disable(community):
    before = await community.post(art.lurid())
    await community.env.advance_time(1)
    assert "Scanning is on" in words(await community.enable())
    during = await community.post(art.lurid())
    await community.scan("disable")
    after = await community.post(art.lurid())
    await community.restart()
    assert [len(community.cards(message)) for message in (before, during, after)] == [0, 1, 0]
    assert "Scanning is off" in words(await community.scan("status"))


async def test_enabling_again_changes_only_the_options_given(community):
    await community.enable(action="timeout", sensitivity="strict", lookup=True)
    await community.restart()
    text = words(await community.enable(preview="none"))
    assert all(part in text for part in ("time out", "strict", "**Preview:** `none`", "**Lookup:** on"))


@pytest.mark.parametrize(
    ("more_settings", "lookup", "told"),
    [({}, False, "never leave"), ({}, True, "goes to Fluffle"), ({"UPLOADFILTER_API_KEY": KEY}, False, "Uploadfilter")],
)
async def test_enable_says_whether_pictures_leave_the_host(community, lookup, told):
    assert told in words(await community.enable(lookup=lookup))


async def test_enable_says_which_permissions_are_missing(community):
    def denying(**permissions):
        overwrites = {community.guild.me: discord.PermissionOverwrite(**permissions)}
        return community.guild.create_text_channel("closed", overwrites=overwrites)

    silent, unseen, kept = denying(send_messages=False), denying(view_channel=False), denying(manage_messages=False)
    await community.settle()
    assert "needs Send Messages" in words(await community.enable(log_channel=silent))
    assert "Scanning is off" in words(await community.scan("status"))
    text = words(await community.enable())
    assert f"not scanned in <#{unseen.id}>" in text
    assert f"cannot be removed in <#{kept.id}>" in text


@pytest.mark.parametrize("reads_messages", [False])
async def test_without_the_intent_commands_work_and_enable_says_how_to_turn_it_on(community):
    assert "Message Content Intent" in words(await community.enable())
    assert "/neko" in words((await community.member.slash(community.general, "help")).response)


async def test_a_clear_preview_needs_an_age_restricted_log_channel(community):
    assert "age-restricted" in words(await community.enable(preview="clear"))
    assert "Scanning is on" in words(await community.enable(preview="clear", log_channel=community.adult))
    assert "Clear previews need" in words(await community.enable())


async def test_status_warns_when_clear_previews_have_lost_their_age_restriction(community):
    await community.enable(preview="clear", log_channel=community.adult)
    assert "no longer age-restricted" not in words(await community.scan("status"))
    community.bot.get_channel(community.adult.id).nsfw = False
    assert "no longer age-restricted" in words(await community.scan("status"))
    assert "no longer age-restricted" in words(await community.scan("enable", sensitivity="strict"))


async def test_age_restricted_channels_and_documents_are_not_even_downloaded(community, internet):
    await community.enable()
    await community.post(art.lurid(), where=community.adult)
    await community.post(("rules.pdf", b"%PDF"), ("song.mp3", b"ID3"), ("layers.psd", b"8BPS"), ("all.zip", b"PK"))
    assert not internet.visits
    assert not community.log.history()


async def test_exemptions_cover_categories_threads_and_roles_until_lifted(community):
    await community.enable()
    thread = await community.bot.get_channel(community.gallery.id).create_thread(
        name="sketches", type=discord.ChannelType.public_thread
    )
    await community.settle()
    await community.scan("exempt", channel=community.category, role=community.role)
    await community.restart()

    async def carded():
        in_thread = await community.post(
            art.lurid(), where=next(t for t in community.gallery.threads if t.id == thread.id)
        )
        by_role = await community.post(art.lurid(), who=community.moderator)
        return [bool(community.cards(message)) for message in (in_thread, by_role, await community.post(art.lurid()))]

    assert await carded() == [False, False, True]
    assert "nothing" in words(await community.scan("unexempt", channel=community.category, role=community.role))
    assert await carded() == [True, True, True]


async def test_voice_chats_forwards_and_videos_are_scanned(community):
    outside = await community.post(art.lurid(), where=community.adult)
    await community.enable(action="delete")
    voice = community.guild.create_voice_channel("lounge")
    movie = art.clip([art.calm()] * 40 + [art.lurid()])
    messages = [
        await community.post(art.lurid(), where=voice),
        await community.member.forward(outside, community.general),
        await community.post(("clip.mp4", movie)),
    ]
    assert [community.is_up(message) for message in messages] == [False] * 3


async def test_an_edit_scans_only_what_is_new(community, internet):
    await community.enable()
    message = await community.post(art.lurid(), art.calm())
    await community.member.edit(message, "now with a caption")
    assert len(community.cards(message)) == 1
    assert len(internet.visits["cdn.simcord.invalid"]) == 2


async def test_many_unscannable_uploads_are_left_up_and_share_one_notice(community):
    await community.enable(action="delete")
    broken = [await community.post(b"\x89PNG\r\n\x1a\n and no more") for _ in range(32)]
    (notice,) = community.log.history()
    assert "32 uploads not scanned" in words(notice)
    assert "damaged" in words(notice)
    assert broken[-1].jump_url in words(notice)
    listing = community.env.backend.cdn.get(notice.attachments[0].url).decode()
    assert all(message.jump_url in listing and community.is_up(message) for message in broken)


async def test_a_card_also_names_the_messages_pictures_that_were_not_scanned(community):
    await community.enable()
    card = community.card(await community.post(art.lurid(), b"junk"))
    assert "**Picture 2:** not scanned" in words(card)


@NO_MODEL
async def test_without_a_classifier_the_log_is_told_once_blocks_apply_and_the_rest_waits(community, services, tmp_path):
    await community.enable(action="delete")
    scam = art.calm()
    await community.moderator.context_menu(community.general, "Block this image", await community.post(scam))
    waiting, copy = await community.post(art.lurid()), await community.post(scam)
    await community.restart()
    await community.post(art.calm())
    assert sum("Uploads are not scanned" in words(message) for message in community.log.history()) == 1
    assert (community.is_up(waiting), community.is_up(copy)) == (True, False)
    assert "**Backlog:** 3 messages" in words(await community.scan("status"))

    await services.model._use(tmp_path / "m.onnx")
    await community.env.advance_time(SWEEP_INTERVAL_SECONDS)
    assert not community.is_up(waiting)


async def test_cases_are_kept_while_the_log_channel_is_gone(community):
    doomed = community.guild.create_text_channel("old-log")
    await community.enable(log_channel=doomed, action="delete")
    await community.bot.get_channel(doomed.id).delete()
    await community.settle()
    message = await community.post(art.lurid(), text="my caption")
    assert not community.is_up(message)
    assert "log channel is gone" in (status := words(await community.scan("status")))
    assert "1 case is kept" in status
    await community.enable()
    assert "my caption" in words(community.card(message))


@pytest.mark.parametrize("more_settings", [{"UPLOADFILTER_API_KEY": KEY}])
async def test_status_counts_the_last_30_days_and_shows_the_quota(community):
    await community.enable()
    first, second = await community.post(art.lurid(), art.calm()), await community.post(art.lurid())
    await community.post(b"junk")
    await community.moderator.click(community.card(first), label="Remove")
    await community.moderator.click(community.card(second), label="Mark safe")
    text = words(await community.scan("status"))
    assert "3 scanned · 2 flagged · 1 not scanned\n1 confirmed · 1 marked safe" in text
    assert "**Uploadfilter:** ready" in text
    assert "1,234 checks left" in text


async def test_history_reports_past_messages_once_and_deletes_nothing(community):
    old = [await community.post(picture) for picture in (art.lurid(), art.calm(), b"junk")]
    await community.post(text="just words")
    await community.env.advance_time(1)
    await community.enable(action="delete")
    text = words(await community.scan("history", channel=community.general))
    assert "4 messages read\n2 scanned · 1 flagged · 1 not scanned" in text
    assert any("Checking" in str(request.json) for request in community.env.http_requests)
    again = words(await community.scan("history", channel=community.general))
    assert "1 not scanned\n2 pictures skipped" in again
    assert [len(community.cards(message)) for message in old] == [1, 0, 1]
    assert all(map(community.is_up, old))


@pytest.mark.parametrize(
    ("score", "platform", "sfw", "looked_up", "says"),
    [
        (0.4, "e621", False, True, "rated adult on e621"),
        (0.7, "weasyl", True, True, "rated safe on Weasyl"),
        (0.4, "weasyl", True, True, None),
        (0.4, "twitter", False, True, None),
        (0.2, "e621", False, False, None),
        (0.95, "e621", True, False, "Score 0.95"),
    ],
)
async def test_lookup_asks_about_uncertain_scores_only(community, internet, score, platform, sfw, looked_up, says):
    await community.enable(lookup=True)
    match = internet.match(platform, sfw=sfw)
    cards = community.cards(await community.post(art.scoring(score)))
    assert bool(internet.visits[FLUFFLE]) == looked_up
    assert [says in words(card) for card in cards] == ([True] if says else [])
    assert not any(match["url"] in everything(card) for card in cards)


async def test_the_blocklist_lists_and_removes_entries(community):
    await community.enable()
    pictures = [art.calm() for _ in range(11)]
    for some in (pictures[:6], pictures[6:]):
        await community.moderator.context_menu(community.general, "Block this image", await community.post(*some))
    listing = await community.scan("blocklist")
    assert "11 blocked pictures" in words(listing)
    await community.moderator.click(listing.message, label="Next")
    (picker,) = (part for part in parts(listing) if part["type"] == 3)
    await community.moderator.select(listing.message, [picker["options"][0]["value"]])
    assert "10 blocked pictures\nUnblocked 1 picture" in words(listing)
    assert sum([community.is_up(await community.post(picture)) for picture in pictures]) == 1


@pytest.mark.parametrize("reads_messages", [False])
async def test_history_without_the_intent_names_the_intent(community):
    assert "Message Content Intent" in words(await community.scan("history"))


async def test_history_of_a_voice_chat_names_connect(community):
    await community.enable()
    voice = community.guild.create_voice_channel("lounge")
    await community.settle()
    channel = community.bot.get_channel(voice.id)
    await channel.set_permissions(channel.guild.get_role(community.role.id), connect=False)
    assert "You lack Connect" in words(await community.scan("history", channel=voice))
