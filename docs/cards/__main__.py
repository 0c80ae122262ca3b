import asyncio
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


async def payloads(host):
    """What the real bot sends for `/neko`, a search, a flagged upload, an appeal and a flood."""
    discord, internet, cat = host.discord, host.discord.internet, cat_on_a_roof()
    await host.start_scanning("report")
    internet.artwork(cat, artist=ARTIST, id="6f1c0a9e4b7d25c83e90a1f4", colors={"main": "#E79A86"})
    for site, kind in (("furAffinity", "exact"), ("e621", "exact"), ("weasyl", "exact"), ("inkbunny", "probable")):
        internet.match(site, kind=kind, thumbnail=cat, artist=ARTIST)
    internet.match(sfw=False)
    neko = await discord.command("neko", [{"name": "tags", "type": 3, "value": "cat, night"}])
    search = await discord.source(cat)
    lurid, guild = cat_on_a_roof("#ff20ff", "#ff30b0", "#a000a0"), discord.guilds[0]

    def card(saying):
        return next((deepcopy(post) for post in discord.posts(guild.log) if saying in str(post)), None)

    await discord.post(lurid, text="Finished this one last night")
    sent = {"review": await eventually(lambda: neko.answer and search.answer and card("Needs review"))}

    enabled = await discord.enable_scan(guild, "delete")
    await eventually(lambda: enabled.answer)
    artist, raider = person("artist"), person("raider")
    removed = await discord.post(art.lurid(), text="A study of plums", author=artist)
    await eventually(lambda: discord.dms(artist["id"]))
    store = Store(Database(f"sqlite:///{host.settings['DATA_DIR']}/purrview.db"))
    await store.appeals.add(await store.cases.get(guild.id, removed), "It is a still life. Those are plums.")
    await store.database.close()
    sent["appeal"] = await eventually(lambda: card("Those are plums"))

    for _ in range(40):
        await discord.post(art.lurid(), text="free nitro for everyone", author=raider)
    sent["incident"] = await eventually(lambda: card("37 posts removed"))
    return sent | {"neko": neko.answer, "source": search.answer}


async def main():
    with tempfile.TemporaryDirectory() as folder:
        async with Internet() as internet, Host(Path(folder), Discord(internet)) as host:
            sent = await payloads(host)
    files = internet.files | host.discord.files
    for name, payload in sent.items():
        save_picture(Path(__file__).with_name(f"{name}.png"), payload, fetch=lambda url: files[url.partition("://")[2]])


if __name__ == "__main__":
    asyncio.run(main())
