"""Just enough of Discord to run the real `purrview` process against: a gateway, and the routes that it calls."""

import itertools
import json
import re
import time
from contextlib import suppress
from dataclasses import dataclass, field
from email.utils import formatdate

from aiohttp import web

from tests.stage import art
from tests.stage.limits import RateLimits

TOKEN = "stage.token.of-no-real-bot"
ALL_PERMISSIONS = str((1 << 41) - 1 - 8)  # but not Administrator
LOADING = 1 << 7
TWO_WEEKS = 14 * 24 * 3600 * 1000 << 22  # as a difference of IDs
TIMED_OUT = "communication_disabled_until"
_serial = itertools.count()


def snowflake():
    return (int(time.time() * 1000 - 1420070400000) << 22) + next(_serial) % 4096


def person(name):
    return {"id": snowflake(), "username": name, "discriminator": "0", "avatar": None}


@dataclass
class Guild:
    id: int = field(default_factory=snowflake)
    general: int = field(default_factory=snowflake)
    log: int = field(default_factory=snowflake)
    other_channels: list[int] = field(default_factory=list)


@dataclass
class Command:
    """An interaction, and what the bot has said to it."""

    sent_at: float
    acknowledged_after: float | None = None
    answered_after: float | None = None
    answer: dict | None = None


class Refusal(Exception):
    def __init__(self, status, code, message):
        self.status, self.body = status, {"code": code, "message": message}


class Discord:
    def __init__(self, internet, guilds=1, *, rate_limits=False):
        self.internet, self.guilds = internet, [Guild() for _ in range(guilds)]
        self.me, self.member = person("Purrview") | {"bot": True}, person("member")
        self.messages, self.deleted, self.commands, self.files = {}, [], {}, {}
        self.application_flags, self.syncs = 1 << 19, 0
        self.user_install, self.registered, self.user_agents = True, [], set()
        self.bulk_deletes, self.timeouts, self.closed_dms = [], {}, set()  # the last two by user ID
        self.deleted_at, self.files_of = {}, {}  # by message ID
        self.failing_route = None  # the start of a route that answers 503
        self.seconds_ahead = 0  # of the host's clock, in the Date of its answers
        self.limits = RateLimits() if rate_limits else None
        self._sockets, self._latest, self._dm_channels = {}, {}, {}
        internet.hosts |= {"gateway.discord.gg": self._gateway, "discord.com": self._rest}

    @property
    def connected(self):
        return len(self._sockets)

    def posts(self, channel_id):
        return [m for m in self.messages.values() if m["channel_id"] == channel_id and m["author"] is self.me]

    def shown(self, post):
        """All that a reader can find in one of the bot's messages, its text files included."""
        files = self.files_of.get(post["id"], {})
        text = json.dumps(post.get("components"))
        return text + "".join(data.decode() for name, data in files.items() if name.endswith(".txt") and name in text)

    def dms(self, user_id):
        return self.posts(self._dm_channels.get(user_id))

    def attachment(self, picture):
        """`picture` may be a tuple of pieces, so that thousands of files can share their bytes."""
        pieces, number = picture if isinstance(picture, tuple) else (art.saved(picture),), snowflake()
        self.internet.files[place := f"cdn.discordapp.com/attachments/1/{number}/a.png"] = pieces
        size = sum(map(len, pieces))
        return {"id": number, "filename": "a.png", "size": size, "url": f"https://{place}", "proxy_url": ""}

    async def post(self, picture, guild=None, text="", author=None, channel=None):
        guild, author = guild or self.guilds[0], author or self.member
        message = self._message(channel or guild.general, author, content=text, attachments=[self.attachment(picture)])
        await self._dispatch(guild, "MESSAGE_CREATE", message | {"guild_id": guild.id})
        return message["id"]

    async def enable_scan(self, guild, action="delete", **choices):
        channel = {"id": guild.log, "type": 0, "name": "log", "permissions": ALL_PERMISSIONS}
        options = [{"name": "log_channel", "type": 7, "value": str(guild.log)}]
        options += [{"name": name, "type": 3, "value": value} for name, value in {"action": action, **choices}.items()]
        enable = {"name": "enable", "type": 1, "options": options}
        return await self.command("scan", [enable], {"channels": {guild.log: channel}}, guild)

    async def source(self, picture):
        image = self.attachment(picture)
        option = {"name": "image", "type": 11, "value": str(image["id"])}
        return await self.command("source", [option], {"attachments": {image["id"]: image}})

    async def command(self, name, options=(), resolved=None, guild=None):
        """Each comes from a new person, so that nobody is throttled."""
        guild, number = guild or self.guilds[0], snowflake()
        command = self.commands[str(number)] = Command(time.perf_counter())
        interaction = {
            "id": number,
            "token": str(number),
            "application_id": self.me["id"],
            "type": 2,
            "version": 1,
            "guild_id": guild.id,
            "channel": {"id": guild.general, "type": 0},
            "attachment_size_limit": 1,
            "member": {"user": person("caller"), "roles": [], "flags": 0, "permissions": ALL_PERMISSIONS},
            "data": {"id": 1, "name": name, "type": 1, "options": list(options), "resolved": resolved or {}},
        }
        await self._dispatch(guild, "INTERACTION_CREATE", interaction)
        return command

    async def hang_up(self):
        for socket in list(self._sockets):
            await socket.close(code=4000)

    def _message(self, channel_id, author, **fields):
        message = {"id": snowflake(), "channel_id": channel_id, "author": author, "type": 0, "content": ""}
        message |= {"attachments": [], "embeds": []} | fields
        self.messages[message["id"]], self._latest[channel_id] = message, message["id"]
        return message

    async def _dispatch(self, guild, event, data):
        for socket, (shard, count) in list(self._sockets.items()):
            if (guild.id >> 22) % count == shard:
                with suppress(ConnectionError):  # the bot has just been killed
                    await socket.send_json({"op": 0, "t": event, "s": next(_serial), "d": data})

    async def _gateway(self, request):
        socket = web.WebSocketResponse()
        await socket.prepare(request)
        await socket.send_json({"op": 10, "d": {"heartbeat_interval": 45000}})
        try:
            async for frame in socket:
                match frame.json():
                    case {"op": 1}:
                        await socket.send_json({"op": 11})
                    case {"op": 2, "d": {"shard": [shard, count]}}:
                        await self._welcome(socket, shard, count)
        finally:
            self._sockets.pop(socket, None)
        return socket

    async def _welcome(self, socket, shard, count):
        ours = [guild for guild in self.guilds if (guild.id >> 22) % count == shard]
        ready = {"user": self.me, "session_id": "0", "resume_gateway_url": "wss://gateway.discord.gg/"}
        ready |= {"shard": [shard, count], "guilds": [{"id": guild.id, "unavailable": True} for guild in ours]}
        for event, data in [("READY", ready), *(("GUILD_CREATE", self._guild(guild)) for guild in ours)]:
            await socket.send_json({"op": 0, "t": event, "s": next(_serial), "d": data})
        self._sockets[socket] = shard, count

    def _guild(self, guild):
        names = {guild.general: "general", guild.log: "log"} | dict.fromkeys(guild.other_channels, "other")
        channels = [
            {"id": number, "type": 0, "name": name, "position": 0, "last_message_id": self._latest.get(number)}
            for number, name in names.items()
        ]
        everyone = {"id": guild.id, "name": "@everyone", "permissions": ALL_PERMISSIONS}
        members = [{"user": self.me, "roles": [], "flags": 0}]
        return {"id": guild.id, "unavailable": False, "channels": channels, "roles": [everyone], "members": members}

    async def _rest(self, request):
        route = f"{request.method} {request.match_info['path'].removeprefix('api/v10/')}"
        self.user_agents.add(request.headers.get("User-Agent"))
        if self.failing_route and route.startswith(self.failing_route):
            return web.Response(status=503, text="no healthy upstream")
        allowed, headers = self.limits.spend(route) if self.limits else (True, {})
        headers = headers | {"Date": formatdate(time.time() + self.seconds_ahead, usegmt=True)}
        if not allowed:
            wait = float(headers["X-RateLimit-Reset-After"])
            return _json({"message": "You are being rate limited.", "retry_after": wait, "global": False}, 429, headers)
        try:
            answer = await self._answer(route, request)
        except Refusal as refusal:
            return _json(refusal.body, refusal.status, headers)
        return (
            _json({"code": 10008, "message": "Unknown"}, 404, headers)
            if answer is None
            else _json(answer, 200, headers)
        )

    async def _answer(self, route, request):
        files = {}
        if request.content_type == "multipart/form-data":
            form = await request.post()
            body = json.loads(form["payload_json"])
            files = {part.filename: part.file.read() for part in form.values() if hasattr(part, "file")}
            self.files |= files
        else:
            body = await request.json() if request.can_read_body else {}
        if interaction := re.search(r"(?:interactions|webhooks)/\d+/(\d+)", route):
            return self._interaction(self.commands[interaction[1]], route, body)
        if request.headers.get("Authorization") != f"Bot {TOKEN}":
            raise Refusal(401, 0, "401: Unauthorized")
        if place := re.fullmatch(r"(\w+) channels/(\d+)/messages(?:/(\d+))?", route):
            answer = self._channel(place[1], int(place[2]), int(place[3] or 0), body, request.query)
            if answer and files:
                self.files_of.setdefault(answer["id"], {}).update(files)
            return answer
        if place := re.fullmatch(r"POST channels/(\d+)/messages/bulk-delete", route):
            return self._bulk_delete(int(place[1]), list(map(int, body["messages"])))
        if member := re.fullmatch(r"(?:GET|PATCH) guilds/\d+/members/(\d+)", route):
            return self._member(int(member[1]), body)
        if route == "POST users/@me/channels":
            return self._open_dm(int(body["recipient_id"]))
        return self._account(route, body)

    def _interaction(self, command, route, body):
        elapsed = time.perf_counter() - command.sent_at
        if route.endswith("callback"):
            command.acknowledged_after, body = elapsed, body.get("data") or {}
        if body.get("components"):
            command.answered_after, command.answer = elapsed, body
        stub = {"id": 1, "channel_id": 1, "author": self.me, "type": 0, "content": "", "attachments": [], "embeds": []}
        stub |= command.answer or {"flags": LOADING}
        return stub | {"interaction": {"id": 1, "type": 2}} if route.endswith("callback") else stub

    def _channel(self, method, channel_id, message_id, body, query):
        shown = {name: body[name] for name in ("components", "flags") if name in body}
        if method == "POST":
            if channel_id in map(self._dm_channels.get, self.closed_dms):
                raise Refusal(403, 50007, "Cannot send messages to this user")
            return self._message(channel_id, self.me, **shown)
        if not message_id:
            after = int(query["after"])
            later = (m for m in self.messages.values() if m["channel_id"] == channel_id and m["id"] > after)
            return list(itertools.islice(later, int(query["limit"])))[::-1]
        if message := self.messages.get(message_id):
            message |= shown
            if method == "DELETE":
                self._delete(message_id)
        return message

    def _delete(self, message_id):
        self.deleted.append(message_id)
        self.deleted_at[message_id] = time.perf_counter()
        for attachment in self.messages.pop(message_id)["attachments"]:
            del self.internet.files[attachment["url"].removeprefix("https://")]

    def _bulk_delete(self, channel_id, ids):
        if not 2 <= len(set(ids)) == len(ids) <= 100:
            raise Refusal(400, 50035, "Invalid Form Body")
        if min(ids) < snowflake() - TWO_WEEKS:
            raise Refusal(400, 50034, "You can only bulk delete messages that are under 14 days old.")
        self.bulk_deletes.append(ids)
        for message_id in ids:
            if self.messages.get(message_id, {}).get("channel_id") == channel_id:
                self._delete(message_id)
        return {}

    def _member(self, user_id, changes):
        if TIMED_OUT in changes:
            self.timeouts[user_id] = changes[TIMED_OUT]
        return {
            "user": person("member") | {"id": user_id},
            "roles": [],
            "flags": 0,
            TIMED_OUT: self.timeouts.get(user_id),
        }

    def _open_dm(self, user_id):
        channel_id = self._dm_channels.setdefault(user_id, snowflake())
        return {"id": channel_id, "type": 1, "recipients": [person("member") | {"id": user_id}]}

    def _account(self, route, body):
        if route.startswith("PUT applications"):
            if not self.user_install and any(1 in (command.get("integration_types") or []) for command in body):
                raise Refusal(400, 50035, "Invalid Form Body")
            self.syncs, self.registered = self.syncs + 1, body
            return []
        application = {"id": self.me["id"], "name": "Purrview", "flags": self.application_flags, "owner": self.member}
        application |= dict.fromkeys(("description", "icon", "bot_public", "bot_require_code_grant", "verify_key"), "")
        application["integration_types_config"] = {"0": {}, "1": {}} if self.user_install else {"0": {}}
        gateway = {"url": "wss://gateway.discord.gg/", "shards": 1, "session_start_limit": {}}
        return {"GET users/@me": self.me, "GET oauth2/applications/@me": application, "GET gateway/bot": gateway}.get(
            route
        )


def _json(data, status, headers):
    return web.Response(status=status, body=json.dumps(data), headers=headers | {"Content-Type": "application/json"})
