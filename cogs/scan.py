"""`/scan`."""

import asyncio
import re
from functools import partial

import discord
from discord import app_commands

from bot.domain import Action, Preview, Sensitivity, Spam
from bot.errors import PurrviewError
from bot.moderation.intake.history import Progress
from bot.moderation.review.track_record import track_record
from bot.storage.database import DatabaseUnavailable
from bot.wording import counted
from cogs.adapters import blocklists
from cogs.adapters.history_progress import follow
from cogs.adapters.inputs import require_readable
from cogs.adapters.places import Readable, age_restricted, lineage, others_upload, restricted_here
from cogs.adapters.scan_settings import ping_choice, problems, require_intent, require_log_channel
from cogs.cards import exemptions, sharing
from cogs.cards import scan as cards
from cogs.cards.blocklist import BLOCKLIST
from cogs.cards.card import GREY, notice
from cogs.cards.track_record import chart_files
from cogs.framework.answers import show
from cogs.framework.base import Cog, chosen, guild_of

PROGRESS_EVERY = 2
Exemptible = discord.abc.GuildChannel | discord.Thread


class Scan(Cog):
    group = app_commands.Group(
        name="scan",
        description="Check uploads for NSFW pictures and scam spam",
        default_permissions=discord.Permissions(manage_guild=True),
    )

    async def cog_load(self) -> None:
        self.on_click(BLOCKLIST, self.blocklist_clicked)

    @group.command(description="Turn scanning on, or change its settings. Options that you leave out stay as they are")
    @app_commands.describe(
        log_channel="Where flagged uploads are reported. Pick a channel that only moderators can see",
        action="What to do when a picture is very likely NSFW (default: report)",
        sensitivity="How readily pictures are flagged (default: normal)",
        preview="How a flagged picture is shown in the log channel (default: blurred)",
        lookup="Send borderline pictures to Fluffle, to see how art sites rate them (default: off)",
        spam="What to do when someone posts one picture in 3 channels within a minute (default: report)",
        notify="DM authors whose post is removed, so that they can appeal (default for new servers: on)",
        ping="A role to ping for new cases and appeals, at most once in a few minutes",
        clear_ping="Stop pinging a role",
    )
    async def enable(
        self,
        interaction: discord.Interaction,
        log_channel: discord.TextChannel,
        action: Action | None = None,
        sensitivity: Sensitivity | None = None,
        preview: Preview | None = None,
        lookup: bool | None = None,
        spam: Spam | None = None,
        notify: bool | None = None,
        ping: discord.Role | None = None,
        clear_ping: bool = False,
    ) -> None:
        guild, judge = guild_of(interaction), self.services.judge
        require_intent(self.bot)
        require_log_channel(log_channel, preview or self.store.servers.get(guild.id).preview)
        ping_role_id = ping_choice(ping, clear_ping)
        await interaction.response.defer(ephemeral=True)
        server = await self.moderation.enable(
            guild.id,
            interaction.created_at.timestamp(),
            log_channel_id=log_channel.id,
            action=action,
            sensitivity=sensitivity,
            preview=preview,
            lookup=lookup,
            spam=spam,
            notify=notify,
            ping_role_id=ping_role_id,
        )
        await show(interaction, cards.enabled_card(server, judge, problems(self.bot, judge, guild, server)))

    @group.command(description="Turn scanning off")
    async def disable(self, interaction: discord.Interaction) -> None:
        guild = guild_of(interaction)
        await interaction.response.defer(ephemeral=True)
        await self.moderation.disable(guild.id)
        kept = "Settings, cases and the blocklist are kept for the next `/scan enable`."
        await show(interaction, notice(f"Scanning is off. {kept}", GREY))

    @group.command(description="Show the settings, any problems, and how often moderators agreed with the bot")
    async def status(self, interaction: discord.Interaction) -> None:
        guild, judge, uploadfilter = guild_of(interaction), self.services.judge, self.services.uploadfilter
        await interaction.response.defer(ephemeral=True)
        server = self.store.servers.get(guild.id)
        found = problems(self.bot, judge, guild, server)
        try:
            status = await self.moderation.status(guild.id)
        except DatabaseUnavailable:
            await show(interaction, cards.status_without_storage_card(server, judge, found))
            return
        quota = await uploadfilter.quota() if uploadfilter else None
        record = await asyncio.to_thread(track_record, status.decided, server.sensitivity)
        chart = await asyncio.to_thread(chart_files, record)
        await show(interaction, cards.status_card(status, judge, quota, found, record), chart)

    @group.command(description="Stop scanning a channel, a category or a role")
    @app_commands.describe(channel="A channel or category, with its threads", role="Everyone with this role")
    async def exempt(
        self, interaction: discord.Interaction, channel: Exemptible | None = None, role: discord.Role | None = None
    ) -> None:
        await self._set_exempt(interaction, channel, role, exempt=True)

    @group.command(description="Scan an exempt channel, category or role again")
    @app_commands.describe(channel="An exempt channel or category", role="An exempt role")
    async def unexempt(
        self, interaction: discord.Interaction, channel: Exemptible | None = None, role: discord.Role | None = None
    ) -> None:
        await self._set_exempt(interaction, channel, role, exempt=False)

    @group.command(description="List blocked pictures, unblock them, or export the list for another server")
    async def blocklist(self, interaction: discord.Interaction) -> None:
        guild_of(interaction)
        await interaction.response.defer(ephemeral=True)
        await blocklists.show_page(interaction, self.store, 0)

    async def blocklist_clicked(self, interaction: discord.Interaction, control: re.Match[str]) -> None:
        await interaction.response.defer()
        remark = None
        if control["verb"] == "remove":
            removed = await self.moderation.review.unblock(guild_of(interaction).id, chosen(interaction))
            remark = f"Unblocked {counted(removed, 'picture')}."
        await blocklists.show_page(interaction, self.store, int(control["page"]), remark)

    @group.command(name="import", description="Add another server's blocklist. Its pictures are reported, not deleted")
    @app_commands.describe(file="A file from Export in that server's /scan blocklist")
    async def import_(self, interaction: discord.Interaction, file: discord.Attachment) -> None:
        guild, download = guild_of(interaction), partial(blocklists.download, file)
        await interaction.response.defer(ephemeral=True)
        imported = await self.moderation.sharing.import_file(
            guild.id, interaction.id, interaction.user.id, file.size, download
        )
        await show(interaction, sharing.import_card(imported, scanning=self.moderation.watching(guild.id)))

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
        guild, caller, place = guild_of(interaction), interaction.user, channel or interaction.channel
        require_intent(self.bot)
        if not self.moderation.watching(guild.id):
            raise PurrviewError("Run /scan enable first, so that there is a log channel to report to.")
        if not (isinstance(place, Readable) and isinstance(caller, discord.Member)):
            raise PurrviewError("Pick a text channel, a thread or a voice chat.")
        if age_restricted(channel) if channel else restricted_here(interaction):
            raise PurrviewError("Age-restricted channels are not scanned.")
        await interaction.response.defer(ephemeral=True)
        await require_readable(caller, place)
        progress, messages = Progress(), (others_upload(message) async for message in place.history(limit=limit))
        check = self.moderation.history.check(guild.id, messages, progress)
        await follow(interaction, place.id, check, progress, PROGRESS_EVERY)

    async def _set_exempt(
        self, interaction: discord.Interaction, channel: Exemptible | None, role: discord.Role | None, *, exempt: bool
    ) -> None:
        guild = guild_of(interaction)
        if not channel and not role:
            raise PurrviewError("Give a channel, a category or a role.")
        await interaction.response.defer(ephemeral=True)
        before, now = self.store.servers.get(guild.id), interaction.created_at.timestamp()
        channels, roles = {channel.id} if channel else set(), {role.id} if role else set()
        after = await self.moderation.set_exempt(guild.id, channels, roles, exempt=exempt, now=now)
        lines = [exemptions.channel_outcome(before, channel, lineage(channel), exempt=exempt)] if channel else []
        lines += [exemptions.role_outcome(before, role.id, exempt=exempt)] if role else []
        await show(interaction, notice("\n".join([*lines, cards.exemptions(after)])))
