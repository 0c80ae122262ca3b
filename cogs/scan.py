"""`/scan`, and its basic subcommands. Other cogs add more with `add_to_scan`."""

import asyncio
import re
from contextlib import suppress

import discord
from discord import app_commands

from bot.domain import Action, Preview, Sensitivity, Server, Spam
from bot.domain.audit import Change, Subject
from bot.errors import PurrviewError
from bot.i18n import language_for, message
from bot.moderation.intake.history import Progress
from bot.moderation.review.track_record import track_record
from bot.net.retry import CONNECTION_ERRORS
from bot.storage.database import DatabaseUnavailable
from cogs.adapters import blocklists
from cogs.adapters.channel_history import latest_messages
from cogs.adapters.history_progress import follow
from cogs.adapters.inputs import require_readable
from cogs.adapters.log_channel import LogChannel
from cogs.adapters.media import attached
from cogs.adapters.permissions import lacking
from cogs.adapters.places import Readable, age_restricted, lineage, others_upload, restricted_here
from cogs.adapters.scan_settings import (
    SettingRefused,
    actor_of,
    ping_choice,
    problems,
    require_intent,
    require_log_channel,
    require_preview_allowed,
)
from cogs.cards import exemptions
from cogs.cards import scan as cards
from cogs.cards.blocklist import BLOCKLIST
from cogs.cards.settings import role_mention
from cogs.cards.setup import LANGUAGE_CHOICES, TIMEOUT_CHOICES
from cogs.cards.track_record import chart_files
from cogs.framework.answers import show
from cogs.framework.base import Cog, chosen, guild_of
from cogs.framework.languages import language_of

PROGRESS_INTERVAL_SECONDS = 2
Exemptible = discord.abc.GuildChannel | discord.Thread


class Scan(Cog):
    """Turns scanning on and off, says where it applies, and shows how it is doing."""

    group = app_commands.Group(
        name="scan",
        description="Check uploads for NSFW pictures and scam spam",
        default_permissions=discord.Permissions(manage_guild=True),
    )

    async def cog_load(self) -> None:
        self.on_click(BLOCKLIST, self.blocklist_clicked)

    @group.command(description="Turn scanning on, or change its settings. Options that you leave out stay as they are")
    @app_commands.describe(
        log_channel="Where flagged uploads are reported: a channel that only moderators can see. Needed the first time",
        action="What to do when a picture is very likely NSFW (default: report)",
        sensitivity="How readily pictures are flagged (default: normal)",
        preview="How a flagged picture is shown in the log channel (default: blurred)",
        lookup="Send borderline pictures to a reverse search, to see how art sites rate them (default: off)",
        spam="What to do when someone posts one picture in 3 channels within a minute (default: report)",
        notify="DM authors whose post is removed, so that they can appeal (default for new servers: on)",
        ping="A role to ping for new cases and appeals, at most once in a few minutes",
        clear_ping="Stop pinging a role",
        timeout="How long a timeout lasts (default: 10 minutes)",
        language="The language of cards and DMs (default for new servers: the server's own)",
    )
    @app_commands.choices(timeout=TIMEOUT_CHOICES)
    @app_commands.choices(language=LANGUAGE_CHOICES)
    async def enable(
        self,
        interaction: discord.Interaction,
        log_channel: discord.TextChannel | None = None,
        action: Action | None = None,
        sensitivity: Sensitivity | None = None,
        preview: Preview | None = None,
        lookup: bool | None = None,
        spam: Spam | None = None,
        notify: bool | None = None,
        ping: discord.Role | None = None,
        clear_ping: bool = False,
        timeout: int | None = None,  # noqa: ASYNC109 - the option's name, and no deadline
        language: str | None = None,
    ) -> None:
        guild = guild_of(interaction)
        require_intent(self.bot)
        _check_log_channel(guild, self.store.servers.get(guild.id), log_channel, preview)
        ping_role_id = ping_choice(ping, clear_ping)
        await interaction.response.defer(ephemeral=True)
        server = await self.moderation.settings.enable(
            guild.id,
            actor_of(interaction),
            locale=guild.preferred_locale.value,
            log_channel_id=log_channel and log_channel.id,
            action=action,
            sensitivity=sensitivity,
            preview=preview,
            lookup=lookup,
            spam=spam,
            notify=notify,
            ping_role_id=ping_role_id,
            timeout_seconds=timeout,
            language=language,
        )

        judge = self.services.judge
        found = problems(self.bot, judge, guild, server)
        log_trouble = LogChannel(self.bot).trouble(server)
        if log_trouble:
            found.insert(0, log_trouble)
        await show(interaction, cards.enabled_card(server, judge, found, language_of(interaction)))

    @group.command(description="Turn scanning off, and say so in the log channel")
    async def disable(self, interaction: discord.Interaction) -> None:
        guild = guild_of(interaction)
        await interaction.response.defer(ephemeral=True)
        was_scanning = self.moderation.watching(guild.id)
        server = await self.moderation.settings.disable(guild.id, actor_of(interaction))
        announcement_failed = False
        if was_scanning:
            announcement_failed = not await _announce_disabled(guild, server, interaction.user)
        await show(interaction, cards.disabled_card(language_of(interaction), announcement_failed=announcement_failed))

    @group.command(description="Show the settings, any problems, and how often moderators agreed with the bot")
    async def status(self, interaction: discord.Interaction) -> None:
        guild = guild_of(interaction)
        language = language_of(interaction)
        judge = self.services.judge
        await interaction.response.defer(ephemeral=True)
        server = await self.store.servers.latest(guild.id)
        found = problems(self.bot, judge, guild, server)
        try:
            status = await self.moderation.status(guild.id)
        except DatabaseUnavailable:
            await show(interaction, cards.status_without_storage_card(server, judge, found, language))
            return

        quota = None
        if self.services.uploadfilter:
            quota = await self.services.uploadfilter.quota()
        record = await asyncio.to_thread(track_record, status.decided, server.sensitivity)
        chart = await asyncio.to_thread(chart_files, record, language)
        await show(interaction, cards.status_card(status, judge, quota, found, record, language), chart)

    @group.command(description="Stop scanning a channel, a category or a role. For a lighter hand, use /scan rule")
    @app_commands.describe(channel="A channel or category, with its threads", role="Everyone with this role")
    async def exempt(
        self, interaction: discord.Interaction, channel: Exemptible | None = None, role: discord.Role | None = None
    ) -> None:
        guild = guild_of(interaction)
        channel_ids, role_ids = _targets(channel, role)
        await interaction.response.defer(ephemeral=True)
        before = self.store.servers.get(guild.id)
        after = await self.moderation.settings.exempt(guild.id, channel_ids, role_ids, actor_of(interaction))
        outcomes = []
        if channel:
            outcomes.append(exemptions.exempted(channel.mention, was_exempt=channel.id in before.exempt_channels))
        if role:
            mention = role_mention(guild.id, role.id)
            outcomes.append(exemptions.exempted(mention, was_exempt=role.id in before.exempt_roles))
        await show(interaction, exemptions.exemptions_card(after, outcomes, language_of(interaction)))

    @group.command(description="Scan an exempt channel, category or role again")
    @app_commands.describe(channel="An exempt channel or category", role="An exempt role")
    async def unexempt(
        self, interaction: discord.Interaction, channel: Exemptible | None = None, role: discord.Role | None = None
    ) -> None:
        guild = guild_of(interaction)
        channel_ids, role_ids = _targets(channel, role)
        await interaction.response.defer(ephemeral=True)
        before = self.store.servers.get(guild.id)
        after = await self.moderation.settings.unexempt(guild.id, channel_ids, role_ids, actor_of(interaction))
        outcomes = []
        if channel:
            outcomes.append(exemptions.channel_unexempted(before, channel, outer_places=lineage(channel)[1:]))
        if role:
            outcomes.append(exemptions.role_unexempted(before, role.id))
        await show(interaction, exemptions.exemptions_card(after, outcomes, language_of(interaction)))

    @group.command(description="List blocked pictures, unblock them, or export the list for another server")
    @app_commands.describe(image="Find the entry that this picture matches")
    async def blocklist(self, interaction: discord.Interaction, image: discord.Attachment | None = None) -> None:
        guild = guild_of(interaction)
        if image:
            self.throttle.admit(interaction.user.id)
        await interaction.response.defer(ephemeral=True)
        if image:
            hits = await self.moderation.checker.matching_entries(guild.id, attached(image))
            await blocklists.show_matches(interaction, self.store, hits)
        else:
            await blocklists.show_page(interaction, self.store, 0)

    async def blocklist_clicked(self, interaction: discord.Interaction, control: re.Match[str]) -> None:
        await interaction.response.defer()
        remark = None
        if control["verb"] == "remove":
            remark = await self._unblock(interaction)
        await blocklists.show_page(interaction, self.store, int(control["page"]), remark)

    async def _unblock(self, interaction: discord.Interaction) -> str:
        """Take off the entries that were picked. Returns what to tell the moderator."""
        guild = guild_of(interaction)
        entries = await self.store.marks.entries(guild.id, chosen(interaction))
        blocked = [entry.sha256 for entry in entries]
        await self.moderation.review.unblock(guild.id, blocked)
        changes = [Change(Subject.BLOCK, old=sha256, new=None) for sha256 in blocked]
        await self.moderation.settings.record(guild.id, changes, actor_of(interaction))
        return language_of(interaction).say_plural(
            "Unblocked {count} picture.", "Unblocked {count} pictures.", count=len(blocked)
        )

    @group.command(description="Scan a channel's past messages. It reports what it finds, and deletes nothing")
    @app_commands.describe(
        channel="The channel to scan (default: this one)", limit="How many of the latest messages (default: 200)"
    )
    async def history(
        self,
        interaction: discord.Interaction,
        channel: Readable | None = None,
        limit: app_commands.Range[int, 1, 5000] = 200,
    ) -> None:
        guild = guild_of(interaction)
        caller = interaction.user
        place = channel or interaction.channel
        require_intent(self.bot)
        if not self.moderation.watching(guild.id):
            raise PurrviewError(message("Run `/scan enable` first, so that there is a log channel to report to."))
        if not (isinstance(place, Readable) and isinstance(caller, discord.Member)):
            raise PurrviewError(message("Pick a text channel, a thread or a voice chat."))
        restricted = age_restricted(channel) if channel else restricted_here(interaction)
        if restricted:
            raise PurrviewError(message("Age-restricted channels are not scanned."))

        await interaction.response.defer(ephemeral=True)
        await require_readable(caller, place)
        progress = Progress()
        uploads = (others_upload(each) async for each in latest_messages(self.bot, place, limit))
        check = self.moderation.history.check(guild.id, uploads, progress)
        await follow(interaction, place.id, check, progress, PROGRESS_INTERVAL_SECONDS)


def _check_log_channel(
    guild: discord.Guild, server: Server, new_channel: discord.TextChannel | None, new_preview: Preview | None
) -> None:
    """Raise unless the server will have a log channel that suits what is being changed."""
    if new_channel:
        require_log_channel(server, new_channel, new_preview or server.preview)
    elif server.log_channel_id:
        require_preview_allowed(guild.get_channel(server.log_channel_id), new_preview)
    else:
        raise SettingRefused(
            message("The first time, also give `log_channel`: a channel that only moderators can see.")
        )


def _targets(channel: Exemptible | None, role: discord.Role | None) -> tuple[list[int], list[int]]:
    """The IDs of the channel and the role that were given."""
    if not channel and not role:
        raise PurrviewError(message("Give a channel, a category or a role."))
    channel_ids = [channel.id] if channel else []
    role_ids = [role.id] if role else []
    return channel_ids, role_ids


async def _announce_disabled(guild: discord.Guild, server: Server, moderator: discord.User | discord.Member) -> bool:
    """Tell the log channel who turned scanning off. Returns whether that worked."""
    channel = guild.get_channel(server.log_channel_id or 0)
    if not isinstance(channel, discord.TextChannel) or lacking(channel, "view_channel", "send_messages"):
        return False
    with suppress(discord.HTTPException, *CONNECTION_ERRORS):
        await channel.send(view=cards.disabled_announcement(moderator, language_for(server.language)))
        return True
    return False
