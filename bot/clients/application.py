"""Discord's record of the bot's application, which is needed before the gateway is opened."""

import time

from bot import clock
from bot.clients.lenient import Lenient, Maybe
from bot.i18n import message
from bot.net.errors import Refused
from bot.net.messages import Answer, Request
from bot.net.service import Limits, Service

ROUTE = "https://discord.com/api/v10/oauth2/applications/@me"
PORTAL = "https://discord.com/developers/applications"
INTENT_ADVICE = message(
    "The bot's host must turn on Message Content Intent on the Bot page of Discord's Developer Portal, "
    "then restart the bot."
)
USER_INSTALL_ADVICE = (
    "User Install is off, so commands work only where the bot is. To offer them in any chat, tick it "
    "on the Installation page of Discord's Developer Portal, then restart the bot."
)
_MESSAGE_CONTENT = 1 << 18 | 1 << 19  # granted after review, or switched on by a small bot


class BadToken(Refused):
    """Discord does not know the token. Only the host sees this, in the terminal."""

    def __init__(self) -> None:
        super().__init__(f"Discord refused DISCORD_TOKEN. Open {PORTAL}, then Bot, then Reset Token, for a new one.")


class Application(Lenient, frozen=True):
    """What the Developer Portal holds about the bot."""

    id: int
    name: str
    flags: int = 0
    privacy_policy_url: Maybe[str] = None
    interactions_endpoint_url: Maybe[str] = None
    bot_require_code_grant: Maybe[bool] = None

    @property
    def reads_messages(self) -> bool:
        """Whether the Message Content intent is on."""
        return bool(self.flags & _MESSAGE_CONTENT)


class Applications(Service):
    """Asks Discord whose a token is."""

    name = "Discord"
    limits = Limits(rest=0)  # its callers do their own waiting, and the bot can do nothing without an answer

    async def of(self, token: str) -> Application:
        """The application that the token belongs to. The answer also sets the clock."""
        sent_at = time.monotonic()

        def read(answer: Answer) -> Application:
            clock.observe(answer.headers.get("Date"), time.monotonic() - sent_at)
            if answer.status == 401:
                raise BadToken
            return self._parse(Application, answer)

        return await self._call(Request("GET", ROUTE, headers={"Authorization": f"Bot {token}"}), read)
