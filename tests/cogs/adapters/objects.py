"""discord.py's objects, built from payloads that simcord cannot make."""

import discord

GUILD, BOT, BOT_ROLE, CHANNEL, MEMBER = 100, 200, 300, 400, 500
EVERYDAY = discord.Permissions(view_channel=True, send_messages=True, read_message_history=True, connect=True)
MODERATING = discord.Permissions(attach_files=True, manage_messages=True, moderate_members=True)


def user(id_, name="someone", **fields):
    return {"id": id_, "username": name, "discriminator": "0", "avatar": None} | fields


def member(id_, *roles, **fields):
    return {"user": user(id_), "roles": list(roles), "flags": 0} | fields


def role(id_, position, permissions=None, **fields):
    held = permissions or discord.Permissions.none()
    return {"id": id_, "name": "role", "position": position, "permissions": held.value} | fields


def denied(who, **permissions):
    return {"id": who, "type": 0 if who == GUILD else 1, "allow": 0, "deny": discord.Permissions(**permissions).value}


def channel(id_=CHANNEL, *overwrites, **fields):
    usual = {"id": id_, "type": 0, "name": "channel", "position": 0, "nsfw": False, "bitrate": 1, "user_limit": 0}
    return usual | {"permission_overwrites": list(overwrites)} | fields


def thread(id_, parent=CHANNEL, **fields):
    metadata = {"archived": False, "auto_archive_duration": 60, "archive_timestamp": "2026-01-01T00:00:00+00:00"}
    counts = {"message_count": 0, "member_count": 0, "thread_metadata": metadata}
    return {"id": id_, "type": 11, "name": "thread", "parent_id": parent, "owner_id": 1} | counts | fields


def server(*channels, roles=(), bot_may=MODERATING, owner_2fa=False, **fields):
    """A server in a client's cache, with the bot in it."""
    state = discord.Client(intents=discord.Intents(guilds=True))._connection
    state.user = discord.ClientUser(state=state, data=user(BOT, mfa_enabled=owner_2fa))
    data = {
        "id": GUILD,
        "owner_id": 1,
        "channels": list(channels or [channel()]),
        "roles": [role(GUILD, 0, EVERYDAY), role(BOT_ROLE, 5, bot_may, tags={"bot_id": BOT}), *roles],
        "members": [member(BOT, BOT_ROLE)],
    }
    return state._add_guild_from_data(data | fields)


def person(guild, *roles, **fields):
    return discord.Member(guild=guild, state=guild._state, data=member(MEMBER, *roles, **fields))


def message(guild, **fields):
    data = {"id": 1, "type": 0, "content": "", "author": user(MEMBER), "edited_timestamp": None}
    return discord.Message(state=guild._state, channel=guild.get_channel(CHANNEL), data=data | fields)


def interaction(guild, where, /, **fields):
    """As it comes out of discord.py's own parser."""
    state, arrived = guild._state, []
    state.dispatch = lambda _, parsed: arrived.append(parsed)
    data = {"id": 1, "type": 2, "token": "t", "version": 1, "application_id": BOT, "attachment_size_limit": 1}
    state.parse_interaction_create(data | {"guild_id": GUILD, "member": member(MEMBER), "channel": where} | fields)
    return arrived[0]
