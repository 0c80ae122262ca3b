"""Walking a new host through getting a token."""

import asyncio
import getpass
import sys
from pathlib import Path

from bot import envfile
from bot.clients.application import PORTAL, Application, Applications, BadToken
from bot.config import ENV_FILE, Settings
from bot.envfile import ConfigError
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
        misnamed = "\nThere is a .env.txt here. Rename it to .env." if Path(".env.txt").exists() else ""
        raise ConfigError(
            f"DISCORD_TOKEN is not set.\n{STEPS}\n  4. Put DISCORD_TOKEN=the-token in {ENV_FILE.resolve()}, "
            f"or run purrview in a terminal to be asked for it.{misnamed}"
        )
    console = open_console()
    console.print(f"Welcome to Purrview. It needs a Discord bot token.\n\n{STEPS}\n", soft_wrap=True)
    while True:
        try:
            pasted = getpass.getpass("Paste the token (it stays hidden): ")
        except EOFError:
            raise ConfigError("No DISCORD_TOKEN was given.") from None
        try:
            if secret := Settings.from_text({"DISCORD_TOKEN": pasted}).discord_token:
                application = asyncio.run(_check(settings, token := secret.get_secret_value()))
                break
        except (ConfigError, BadToken) as error:
            console.print(str(error), style="yellow", soft_wrap=True)
    console.print(cell(f"That is {application.name}. {_save(token)}"), soft_wrap=True)
    console.print(f"\nAdd the bot to a server with this link:\n{invite_link(application.id)}\n", soft_wrap=True)
    return token


def _save(token: str) -> str:
    """Says what became of the token. Discord shows one only once, so failing to save it does not stop the bot."""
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
