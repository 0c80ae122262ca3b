"""A server without Discord or HTTP: the chat, the log channel, DMs and the files, with real cards drawn as text."""

import asyncio
import dataclasses
import hashlib
import itertools
import time
from collections import defaultdict

from bot.domain import MessageRef, Step
from bot.imaging.loader import Loader, Media
from bot.moderation.facade import Moderation
from bot.moderation.lifecycle import Move
from bot.moderation.ports import ChatUnavailable, Upload
from bot.net.errors import Gone
from bot.net.messages import Answer
from bot.safety.judge import Judge
from bot.safety.network import SCALE
from bot.safety.verdict import Score
from cogs.cards.evidence import CardEvidence
from cogs.cards.incident import incident_card
from cogs.cards.review import review_card
from tests.stage import art

GUILD, LOG, MODERATOR, ALICE, BOB = 1, 99, 90, 7, 8


class Magenta:
    name, trouble = "Local model", None

    async def rate(self, view):
        return Score(self.name, art.score_of(view), SCALE)


@dataclasses.dataclass
class Posted:
    """A card as it was last drawn."""

    channel: int
    cases: tuple
    incident_id: int | None
    words: str
    labels: list
    preview: bytes | None = None


class World:
    def __init__(self, store, pool):
        self.store, self._pool = store, pool
        self.messages, self.files, self.cards, self.timeouts = {}, {}, {}, {}
        self.removed, self.deletes, self.downloads, self.gaps, self.alerts, self.pings = [], [], [], [], [], []
        self.timeouts_given, self.dms, self.closed_dms = [], defaultdict(list), set()
        self.discord_up, self.before_removal = True, None
        self._ids = itertools.count(1000)
        self._judge = Judge(pool, Magenta())
        self.start()

    def start(self):
        self.moderation = Moderation(self.store, Loader(self, self._pool), self._pool, self._judge, None, self, self)

    async def restart(self):
        await self.moderation.close()
        await self.store.servers.load(lambda _: True)
        self.start()
        await self.sweep()

    async def sweep(self):
        await self.moderation.sweep()
        await self.idle()

    async def idle(self):
        m = self.moderation
        groups = [
            m.queue.intake.tasks,
            m.queue._tasks,
            m.delivery.tasks,
            m._copies.tasks,
            m._notices.tasks,
            m.enforcer.tasks,
        ]
        while running := [task for group in groups for task in group._running]:
            await asyncio.wait(running)

    # What people do

    async def set(self, **options):
        await self.moderation.enable(GUILD, 1.0, **{"log_channel_id": self.log_channel or LOG} | options)
        await self.idle()

    @property
    def log_channel(self):
        return self.store.servers.get(GUILD).log_channel_id

    def media(self, picture):
        self.files[url := f"https://files.test/{next(self._ids)}"] = art.saved(picture)
        return Media(url, key=url)

    def write(self, *pictures, author=ALICE, channel=10, ago=0, text="caption", **more):
        ref, at = MessageRef(GUILD, channel, next(self._ids)), time.time() - ago
        fields = {"places": (channel,), "roles": (), "age_restricted": False, "changed_at": at, "created_at": at}
        self.messages[ref] = Upload(ref, author, text, tuple(map(self.media, pictures)), **fields | more)
        return ref

    def send(self, *pictures, **options):
        self.moderation.notice(self.messages[ref := self.write(*pictures, **options)])
        return ref

    async def post(self, *pictures, **options):
        ref = self.send(*pictures, **options)
        await self.idle()
        return ref

    async def edit(self, ref, *added):
        upload = self.messages[ref]
        media = upload.media + tuple(map(self.media, added))
        self.messages[ref] = dataclasses.replace(upload, media=media, changed_at=time.time())
        self.moderation.notice_update(self.messages[ref], time.time())
        await self.idle()

    async def withdraw(self, ref):
        self._delete(ref)
        await self.moderation.notice_deletion(GUILD, [ref.message_id])
        await self.idle()

    async def click(self, card, move: Move):
        """Returns the remark for the moderator."""
        review, case = self.moderation.review, card.cases[0]
        if card.incident_id:
            _, remark = await review.move_all(GUILD, card.incident_id, move, MODERATOR)
        else:
            remark = (await review.move(GUILD, case.ref.message_id, case.number, move, MODERATOR)).remark
        self.moderation.delivery.wake(GUILD)
        await self.idle()
        return remark

    async def block(self, ref):
        ruling = await self.moderation.review.block(self.messages[ref], MODERATOR)
        await self.idle()
        return ruling

    def cards_of(self, ref):
        return [card for card in self.cards.values() if any(case.ref == ref for case in card.cases)]

    def card(self, ref):
        (card,) = self.cards_of(ref)
        return card

    # The files

    async def download(self, url, max_bytes):
        self.downloads.append(url)
        if (data := self.files.get(url)) is None:
            raise Gone
        return Answer(200, {}, [data], hashlib.sha256(data).hexdigest())

    # The chat

    def serves(self, guild_id):
        return guild_id == GUILD

    async def fetch(self, ref):
        return self.messages.get(ref)

    async def roles(self, guild_id, user_id):
        return ()

    async def remove_all(self, refs):
        self._require_discord()
        self.deletes.append(list(refs))
        if self.before_removal:
            await self.before_removal(refs)
        found = [ref for ref in refs if ref in self.messages]
        self.removed += map(self._delete, found)
        return {ref: Step.DONE if ref in found else Step.NEEDLESS for ref in refs}

    async def time_out(self, guild_id, user_id, until):
        self._require_discord()
        if user_id not in self.timeouts:
            self.timeouts[user_id] = until
            self.timeouts_given.append(user_id)
        return Step.DONE if self.timeouts[user_id] == until else Step.NEEDLESS

    async def lift_timeout(self, guild_id, user_id, until):
        self._require_discord()
        return Step.LIFTED if self.timeouts.get(user_id) == until and self.timeouts.pop(user_id) else Step.NEEDLESS

    async def tell_removal(self, case, texts):
        return self._tell(case, ("removed", *texts))

    async def tell_answer(self, case):
        return self._tell(case, ("answer", case.decision))

    def _tell(self, case, what):
        if case.author_id in self.closed_dms:
            return Step.FORBIDDEN
        self.dms[case.author_id].append(what)
        return Step.DONE

    def _delete(self, ref):
        for media in self.messages.pop(ref).media:
            self.files.pop(media.url, None)
        return ref

    def _require_discord(self):
        if not self.discord_up:
            raise ChatUnavailable("no connection")

    # The log channel

    def trouble(self, server):
        return None

    async def post_card(self, server, case, earlier, evidence):
        return self._post(server, [case], None, review_card(case, earlier, CardEvidence()), evidence)

    async def post_incident(self, server, incident, evidence):
        return self._post(server, incident.cases, incident.id, _drawn(incident), evidence)

    async def update_card(self, card, case, earlier):
        return self._update(card, [case], review_card(case, earlier, CardEvidence()))

    async def update_incident(self, card, incident):
        return self._update(card, incident.cases, _drawn(incident))

    async def find_card(self, server, case, since):
        key = (case.ref, case.number)
        return next((at for at, c in self.cards.items() if (c.cases[0].ref, c.cases[0].number) == key), None)

    async def find_incident(self, server, incident, since):
        return next((at for at, card in self.cards.items() if card.incident_id == incident.id), None)

    async def retire_card(self, old, new):
        self.cards.pop(old, None)

    async def announce_appeal(self, server, case, card):
        self.pings += filter(None, [server.ping_role_id])
        self.alerts.append("appeal")

    async def tell_storage_trouble(self, server):
        self.alerts.append("storage")
        return MessageRef(GUILD, LOG, 1)

    async def tell_storage_back(self, alert):
        self.alerts.append("storage is back")

    async def open_notice(self, server, latest, since):
        return latest

    async def show_notice(self, server, notice_id, gaps):
        self.gaps = [gap.ref for gap in gaps]
        return 1

    def _post(self, server, cases, incident_id, view, evidence):
        self.pings += filter(None, [server.ping_role_id])
        at = MessageRef(GUILD, server.log_channel_id, next(self._ids))
        self.cards[at] = Posted(at.channel_id, (), incident_id, "", [], evidence and evidence.preview)
        self._update(at, cases, view)
        return at

    def _update(self, at, cases, view):
        if card := self.cards.get(at):
            parts = list(view.walk_children())
            card.cases, card.words = tuple(cases), "\n".join(part.content for part in parts if hasattr(part, "content"))
            card.labels = [part.label for part in parts if hasattr(part, "label")]
            assert len(card.words) <= 4000
        return card is not None


def _drawn(incident):
    return incident_card(incident, CardEvidence(), attach=True)[0]
