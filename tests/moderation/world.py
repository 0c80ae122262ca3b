"""A server without Discord or HTTP: the chat, the log channel, DMs and the files, with real cards drawn as text."""

import asyncio
import dataclasses
import hashlib
import itertools
import re
import time
from collections import defaultdict

from bot.domain import MessageRef, Move, Step
from bot.i18n import ENGLISH
from bot.imaging.loader import Loader, Media
from bot.moderation.facade import Moderation
from bot.moderation.ports import ChatUnavailable, MessageRefused, Upload
from bot.net.errors import Gone
from bot.net.messages import Answer
from bot.safety.judge import Judge
from bot.safety.network import SCALE
from bot.safety.verdict import Score
from cogs.cards.controls import CASE_BUTTON, INCIDENT_BUTTON, version_of
from cogs.cards.evidence import CardEvidence
from cogs.cards.incident import incident_card, plain_card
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
    previewed: tuple = ()  # the files whose previews it was given
    buttons: dict = dataclasses.field(default_factory=dict)  # custom IDs by label
    choices: tuple = ()  # the values in its menu
    earlier_card: MessageRef | None = None

    @property
    def key(self):
        return self.cases[0].card_key


class World:
    def __init__(self, store, pool):
        self.store, self._pool = store, pool
        self.messages, self.files, self.cards, self.timeouts = {}, {}, {}, {}
        self.removed, self.deletes, self.downloads, self.gaps, self.alerts, self.pings = [], [], [], [], [], []
        self.timeouts_given, self.dms, self.closed_dms = [], defaultdict(list), set()
        self.discord_up, self.before_removal = True, None
        self.refused, self.restricted_channels, self.before_timeout = set(), set(), None
        self.dm_languages, self.answers, self.shown_files = [], defaultdict(list), set()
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
            m.enforcer.notices.tasks,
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

    def write(self, *pictures, author=ALICE, channel=10, ago=0, text="caption", opens_thread=False, **more):
        ref, at = MessageRef(GUILD, channel, next(self._ids)), time.time() - ago
        if opens_thread:
            ref = MessageRef(GUILD, channel := ref.message_id, ref.message_id)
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

    async def click(self, card, move: Move, upload_id=None, seen=None):
        """Returns the remark for the moderator."""
        ruling = await self.moderation.review.move(card.key, move, MODERATOR, upload_id, seen)
        await self.redraw()
        return ruling.remark

    async def press(self, card, label):
        """Like `click`, for a button that the card really has."""
        button = re.fullmatch(INCIDENT_BUTTON if card.incident_id else CASE_BUTTON, card.buttons[label])
        upload_id = int(button.groupdict().get("upload") or 0) or None
        return await self.click(card, Move(button["verb"]), upload_id, version_of(button))

    async def select(self, card, *positions):
        await self.moderation.review.select(card.key, [card.choices[position] for position in positions])
        await self.store.incidents.draw_again(card.key)
        await self.redraw()

    async def spare(self, card, *positions):
        ruling = await self.moderation.review.spare(card.key, [card.choices[at] for at in positions], MODERATOR)
        await self.redraw()
        return ruling.remark

    async def appeal(self, author, reason="It is a plum"):
        case = (await self.moderation.appeals.removals(GUILD, author))[0]
        await self.moderation.appeals.make(GUILD, *case.key, author, reason)
        await self.idle()

    async def take_out(self, ref, position):
        upload = self.messages[ref]
        media = upload.media[:position] + upload.media[position + 1 :]
        self.messages[ref] = dataclasses.replace(upload, media=media)
        await self.moderation.notice_pictures(ref, [each.key for each in media])
        await self.idle()

    async def redraw(self):
        self.moderation.delivery.wake(GUILD)
        await self.idle()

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
        if self.before_timeout:
            await self.before_timeout(user_id)
        if user_id not in self.timeouts:
            self.timeouts[user_id] = until
            self.timeouts_given.append(user_id)
        return Step.DONE if self.timeouts[user_id] == until else Step.NEEDLESS

    async def lift_timeout(self, guild_id, user_id, until):
        self._require_discord()
        return Step.LIFTED if self.timeouts.get(user_id) == until and self.timeouts.pop(user_id) else Step.NEEDLESS

    async def tell_removal(self, server, case, texts):
        return self._tell(server, case, ("removed", *texts))

    async def tell_answer(self, server, case, answer):
        outcome = self._tell(server, case, ("answer", answer))
        if outcome is Step.DONE:
            self.answers[case.author_id].append((case.key, answer, case.timeout is Step.LIFTED))
        return outcome

    def is_age_restricted(self, ref):
        return ref.channel_id in self.restricted_channels

    async def remove_forum_post(self, opening, author_id):
        return None

    def _tell(self, server, case, what):
        self.dm_languages.append(server.language)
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

    async def post_incident(self, server, incident, evidence, *, plain):
        if any(case.ref in self.refused for case in incident.cases):
            raise MessageRefused("HTTP 400")
        self.pings += filter(None, [server.ping_role_id])
        at = MessageRef(GUILD, server.log_channel_id, next(self._ids))
        self.cards[at] = Posted(at.channel_id, (), incident.cases[0].incident_id, "", [])
        if evidence:
            self.cards[at].preview, self.cards[at].earlier_card = evidence.preview, evidence.earlier_card
        await self.update_incident(server, at, incident, evidence, plain=plain)
        return at

    async def update_incident(self, server, at, incident, added, *, plain):
        card = self.cards.get(at)
        if card is None:
            return False
        view = plain_card(incident, ENGLISH) if plain else incident_card(incident, CardEvidence(), attach=True)[0]
        parts = list(view.walk_children())
        card.cases = incident.cases
        card.words = "\n".join(part.content for part in parts if hasattr(part, "content"))
        card.labels = [part.label for part in parts if hasattr(part, "label")]
        card.buttons = {part.label: part.custom_id for part in parts if hasattr(part, "label")}
        card.choices = tuple(option.value for part in parts for option in getattr(part, "options", ()))
        card.previewed += tuple(preview.sha256 for preview in added.previews) if added else ()
        files = {finding.sha256 for case in card.cases for finding in case.objections if finding.sha256}
        listed = {file for file in files if incident.is_single or file[:8] in card.words}
        self.shown_files |= set(card.previewed) or listed
        assert len(card.words) <= 4000
        return True

    async def find_incident(self, server, incident, since):
        return next((at for at, card in self.cards.items() if card.key == incident.key), None)

    async def retire_card(self, server, old, new):
        self.cards.pop(old, None)

    async def tell_card_refused(self, server):
        self.alerts.append("a card was refused")

    async def announce_appeal(self, server, case, card):
        self.pings += filter(None, [server.ping_role_id])
        self.alerts.append("appeal")

    async def tell_storage_trouble(self, server):
        self.alerts.append("storage")
        return MessageRef(GUILD, LOG, 1)

    async def tell_storage_back(self, alert, server):
        self.alerts.append("storage is back")

    async def open_notice(self, server, latest, since):
        return latest

    async def show_notice(self, server, notice_id, gaps):
        self.gaps = [gap.ref for gap in gaps]
        return 1
