"""What is known about particular hosts."""

import re
from importlib.metadata import version

DISCORD = ("discord.com", "discord.gg", "discordapp.com", "discordapp.net")
PIXIV_PICTURES = ("pximg.net",)
SERVICES = (
    *DISCORD,
    *PIXIV_PICTURES,
    "api.fxtwitter.com",
    "bsky.app",
    "donmai.us",
    "fluffle.xyz",
    "nekosia.cat",
    "saucenao.com",
    "trace.moe",
    "twimg.com",
    "uploadfilter.io",
)
DISCORD_AGENT = f"DiscordBot (https://github.com/Rapptz/discord.py, {version('discord.py')})"


def belongs_to(host: str, domains: tuple[str, ...]) -> bool:
    """Whether `host` is one of the domains, or a subdomain of one."""
    name = host.lower().removesuffix(".")
    if not re.fullmatch(r"[a-z0-9.-]+", name):
        return False
    return any(f".{name}".endswith(f".{domain}") for domain in domains)


def headers_for(host: str, user_agent: str) -> dict[str, str]:
    """The headers without which `host` may refuse a request."""
    if belongs_to(host, DISCORD):
        return {"User-Agent": f"{DISCORD_AGENT} {user_agent}"}
    if belongs_to(host, PIXIV_PICTURES):
        return {"Referer": "https://www.pixiv.net/"}
    return {}
