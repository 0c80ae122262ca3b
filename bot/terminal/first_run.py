"""Walking a new host through getting a token."""

import asyncio
import getpass
import sys
from pathlib import Path

from bot import envfile
from bot.clients.application import PORTAL, Application, Applications
from bot.config import ENV_FILE, Settings
from bot.envfile import ConfigError
from bot.net.errors import ServiceError
from bot.net.web import Web
from bot.terminal.console import cell, open_console
from cogs.framework.invite import invite_link

STEPS = f"""\
  1. Open {PORTAL} and press New Application.
  2. On its Bot page, turn on Message Content Intent. Auto-scan and automatic credit need it.
  3. On the same page, press Reset Token and copy the token."""


def obtain_token(settings: Settings) -> str:
    """Ask for a token until Discord accepts one, and save it."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        raise ConfigError(_instructions_without_a_terminal())
    console = open_console()
    console.print(f"Welcome to Purrview. It needs a Discord bot token.\n\n{STEPS}\n", soft_wrap=True)
    while True:
        pasted = _ask()
        try:
            secret = Settings.from_text({"DISCORD_TOKEN": pasted}).discord_token
            if secret:
                token = secret.get_secret_value()
                application = asyncio.run(_check(settings, token))
                break
        except (ConfigError, ServiceError) as error:
            console.print(str(error), style="yellow", soft_wrap=True)
    outcome = _save(token)
    console.print(cell(f"That is {application.name}. {outcome}"), soft_wrap=True)
    console.print(f"\nAdd the bot to a server with this link:\n{invite_link(application.id)}\n", soft_wrap=True)
    return token


def _instructions_without_a_terminal() -> str:
    instructions = (
        f"DISCORD_TOKEN is not set.\n{STEPS}\n  4. Put DISCORD_TOKEN=the-token in {ENV_FILE.resolve()}, "
        "or run purrview in a terminal to be asked for it."
    )
    if Path(".env.txt").exists():
        instructions += "\nThere is a .env.txt here. Rename it to .env."
    return instructions


def _ask() -> str:
    try:
        return getpass.getpass("Paste the token (it stays hidden): ")
    except EOFError:
        raise ConfigError("No DISCORD_TOKEN was given.") from None


def _save(token: str) -> str:
    """Save the token, and say how that went. Discord shows one only once, so a failure does not stop the bot."""
    try:
        envfile.write(ENV_FILE, "DISCORD_TOKEN", token)
    except ConfigError as error:
        return f"{error} The token was not saved, so keep a copy, and set DISCORD_TOKEN before the next start."
    return f"The token is saved in {ENV_FILE.resolve()}."


async def _check(settings: Settings, token: str) -> Application:
    web = Web(settings.contact)
    try:
        return await Applications(web).of(token)
    finally:
        await web.close()
