"""Draws the README's pictures from what the real bot sends."""

import asyncio
import json
import re
import tempfile
from copy import deepcopy
from pathlib import Path

from bot.storage.database import Database
from bot.storage.store import Store
from docs.cards.artwork import cat_on_a_roof
from docs.cards.screenshot import save_picture
from tests.stage import art
from tests.stage.gateway import Discord, person
from tests.stage.host import Host, eventually
from tests.stage.internet import Internet

ARTIST = "Purrview"
FLAGGED_COLOURS = ("#ff20ff", "#ff30b0", "#a000a0")


async def card_saying(discord, words):
    """The card in the log channel that has these words, once there is one."""

    def find():
        for post in discord.posts(discord.guilds[0].log):
            if words in json.dumps(post, ensure_ascii=False):
                return deepcopy(post)
        return None

    return await eventually(find)


async def change_settings(discord, action, **choices):
    command = await discord.enable_scan(discord.guilds[0], action, **choices)
    await eventually(lambda: command.answer)


async def neko(host):
    cat = cat_on_a_roof()
    host.discord.internet.artwork(cat, artist=ARTIST, id="6f1c0a9e4b7d25c83e90a1f4", colors={"main": "#E79A86"})
    command = await host.discord.command("neko", [{"name": "tags", "type": 3, "value": "cat, night"}])
    return await eventually(lambda: command.answer)


async def source(host):
    cat = cat_on_a_roof()
    internet = host.discord.internet
    for site, kind in (("furAffinity", "exact"), ("e621", "exact"), ("weasyl", "exact"), ("inkbunny", "probable")):
        internet.match(site, kind=kind, thumbnail=cat, artist=ARTIST)
    internet.match(sfw=False)
    command = await host.discord.source(cat)
    await eventually(lambda: "Exact matches" in str(command.answer) and "Still searching" not in str(command.answer))
    return command.answer


async def review(host):
    picture = cat_on_a_roof(*FLAGGED_COLOURS)
    await host.discord.post(picture, text="Finished this one last night", author=person("ren"))
    return await card_saying(host.discord, "last night")


async def appeal(host):
    discord = host.discord
    await change_settings(discord, "delete")
    artist = person("plumpaints")
    message_id = await discord.post(art.lurid(), text="A study of plums", author=artist)
    await eventually(lambda: discord.dms(artist["id"]))

    store = Store(Database(f"sqlite:///{host.settings['DATA_DIR']}/purrview.db"))
    case = await store.cases.get(discord.guilds[0].id, message_id)
    await store.appeals.add(case, "It is a still life. Those are plums.")
    await store.database.close()
    return await card_saying(discord, "Those are plums")


async def incident(host):
    raider = person("raider")
    scam = art.lurid()
    for _ in range(40):
        await host.discord.post(scam, text="free nitro for everyone", author=raider)
    return await card_saying(host.discord, "37 posts removed")


async def japanese(host):
    await change_settings(host.discord, "report", language="ja")
    picture = cat_on_a_roof(*reversed(FLAGGED_COLOURS))
    await host.discord.post(picture, text="昨夜、描き終えました", author=person("mio"))
    payload = json.dumps(await card_saying(host.discord, "描き終えました"))
    # Each reader's app writes times out in its own language.
    payload = re.sub(r"<t:\d+:R>", "3か月前", payload)
    payload = re.sub(r"<t:\d+:f>", "2026/06/01 14:10", payload)
    return json.loads(payload)


async def main():
    with tempfile.TemporaryDirectory() as folder:
        async with Internet() as internet, Host(Path(folder), Discord(internet)) as host:

            def fetch(url):
                return (internet.files | host.discord.files)[url.partition("://")[2]]

            await host.start_scanning("report")
            for scene in (neko, source, review, appeal, incident, japanese):
                card = await scene(host)
                target = Path(__file__).with_name(f"{scene.__name__}.png")
                await asyncio.to_thread(save_picture, target, card, fetch=fetch)


if __name__ == "__main__":
    asyncio.run(main())
