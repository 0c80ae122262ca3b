from tests.cogs.conftest import everything, labels, words
from tests.stage import art


def dms(person):
    return person.user.dm_channel.history()


async def test_the_author_gets_their_text_back_appeals_after_a_restart_and_hears_the_answer(community):
    await community.enable(action="timeout")
    message = await community.post(picture := art.lurid(), text="three **evenings** of work")
    (notice,) = dms(community.member)
    assert all(part in words(notice) for part in ("Test Guild", "three **evenings** of work", "timed out"))
    assert not notice.attachments
    assert "Score" not in everything(notice)
    await community.restart()
    author = community.member.user
    await author.submit_modal(
        await author.click(notice, label="Appeal"), {"text": "A plum @everyone [x](https://a.test)"}
    )
    card = community.card(message)
    assert r"\\[x\\]" in everything(card)
    assert labels(card) == ["Turn down", "Block", "Forgive", "Mark safe", "Undo"]
    assert "Appeal:" in words(community.log.history()[-1])
    assert "already appealed" in words((await author.click(notice, label="Appeal")).response)
    await community.moderator.click(card, label="Mark safe")
    assert "upheld" in words(answer := dms(community.member)[-1])
    assert str(community.moderator.id) not in everything(answer)
    assert community.is_up(await community.post(picture))


async def test_appeal_lists_the_callers_own_removals_and_their_answers(community):
    await community.enable(action="delete", notify=False)
    message = await community.post(art.lurid())
    assert "no record" in words((await community.other.slash(community.general, "appeal")).response)
    mine = (await community.member.slash(community.general, "appeal")).response
    assert mine.ephemeral
    await community.member.submit_modal(await community.member.click(mine.message, label="Appeal"), {"text": "A plum"})
    await community.moderator.click(community.card(message), label="Turn down")
    assert "turned down" in words((await community.member.slash(community.general, "appeal")).response)
    assert ["turned down" in words(notice) for notice in dms(community.member)] == [True]


async def test_a_report_is_private_and_its_reporter_is_named_to_moderators_alone(community):
    message = await community.post(art.calm())
    report = lambda: community.other.context_menu(community.general, "Report this image", message)  # noqa: E731
    assert "does not take reports" in words((await report()).response)
    await community.enable()
    assert (await report()).response.ephemeral
    assert f"Reported by <@{community.other.id}>" in words(community.card(message))
    await community.moderator.click(community.card(message), label="Remove")
    assert str(community.other.id) not in everything(*dms(community.member))


async def test_only_the_chosen_role_is_ever_pinged(community):
    role = community.guild.create_role("on call", mentionable=True)
    community.may_ping = [{"parse": [], "roles": [role.id]}]
    await community.enable(ping=role)
    for who in (community.member, community.other):
        await community.post(art.lurid(), who=who, text=f"@everyone <@&{community.role.id}>")
    assert [f"<@&{role.id}>" in words(card) for card in community.log.history()] == [True, False]


async def test_an_incidents_card_keeps_its_preview_as_its_list_grows_and_its_buttons_survive_a_restart(community):
    await community.enable(spam="off")
    posts = [await community.post(art.lurid((64, 64))) for _ in range(17)]
    await community.restart()
    *_, card = community.log.history()
    files = {file.filename: community.env.backend.cdn.get(file.url) for file in card.attachments}
    assert set(files) == {"SPOILER_preview.jpg", "posts.txt", *(f"SPOILER_preview-{n}.jpg" for n in range(2, 9))}
    assert all(post.jump_url in files["posts.txt"].decode() for post in posts[3:])
    assert "Manage Messages" in words((await community.other.click(card, label="Remove all")).response)
    await community.moderator.click(card, label="Remove all")
    assert [community.is_up(post) for post in posts] == [True] * 3 + [False] * 14
    assert sum(request.path.endswith("bulk-delete") for request in community.env.http_requests) == 1
    assert "14 posts removed" in words(community.log.history()[-1])


async def test_a_card_in_a_former_log_channel_points_to_its_successor(community):
    await community.enable()
    message = await community.post(art.lurid(), text="my caption")
    old, new_log = community.card(message), community.guild.create_text_channel("new-log")
    await community.enable(log_channel=new_log)
    (moved,), (new,) = community.log.history(), new_log.history()
    assert (moved.id, labels(moved), "my caption" in words(moved)) == (old.id, [], True)
    assert "Mark safe" in labels(new)
    assert old.jump_url in words(new)


async def test_a_post_that_its_author_deletes_stops_asking_for_a_decision(community):
    await community.enable()
    await community.member.delete(message := await community.post(art.lurid()))
    assert labels(community.card(message)) == ["Block anyway"]


async def test_a_channel_that_leaves_an_exempt_category_is_not_scanned_backwards(community):
    await community.enable(action="delete")
    await community.scan("exempt", channel=community.category)
    message = await community.post(art.lurid(), where=community.gallery)
    await community.bot.get_channel(community.gallery.id).edit(category=None)
    await community.settle()
    await community.restart()
    assert community.is_up(message)
    assert community.bot.get_channel(community.gallery.id).category is None
