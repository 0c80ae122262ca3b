"""Discord's record of the bot's application, which is needed before the gateway is opened."""

from bot.clients.lenient import Lenient
from bot.net.errors import Refused
from bot.net.messages import Answer, Request
from bot.net.service import Service

ROUTE = "https://discord.com/api/v10/oauth2/applications/@me"
PORTAL = "https://discord.com/developers/applications"
INTENT_ADVICE = (
    "The bot's host must turn on Message Content Intent on the Bot page of Discord's Developer Portal, "
    "then restart the bot."
)
USER_INSTALL_ADVICE = (
    "User Install is off, so commands work only where the bot is. To offer them in any chat, tick it "
    "on the Installation page of Discord's Developer Portal, then restart the bot."
)
_MESSAGE_CONTENT = 1 << 18 | 1 << 19  # granted after review, or switched on by a small bot


class BadToken(Refused):
    def __init__(self) -> None:
        super().__init__(f"Discord refused DISCORD_TOKEN. Open {PORTAL}, then Bot, then Reset Token, for a new one.")


class Application(Lenient, frozen=True):
    id: int
    name: str
    flags: int = 0

    @property
    def reads_messages(self) -> bool:
        return bool(self.flags & _MESSAGE_CONTENT)


class Applications(Service):
    name = "Discord"

    async def of(self, token: str) -> Application:
        return await self._call(Request("GET", ROUTE, headers={"Authorization": f"Bot {token}"}), self._read)

    def _read(self, answer: Answer) -> Application:
        if answer.status == 401:
            raise BadToken
        return self._parse(Application, answer)
