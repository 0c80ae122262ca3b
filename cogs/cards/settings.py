"""A server's scan settings, in a moderator's words."""

from collections.abc import Sequence
from itertools import accumulate

from bot.domain import Action, Sensitivity, Server, Spam

PROBLEMS_BUDGET = 1500  # characters, of the 4,000 that a whole message may have
ACTIONS = {
    Action.report: "report only",
    Action.delete: "delete when the score is high",
    Action.timeout: "delete and time out for 10 minutes when the score is high",
}
SENSITIVITIES = {
    Sensitivity.relaxed: "fewer false positives, more misses",
    Sensitivity.normal: "a balance of false positives and misses",
    Sensitivity.strict: "fewer misses, more false positives",
}
SPAM = {
    Spam.off: "ignore one picture posted across channels",
    Spam.report: "report one picture posted across channels",
    Spam.timeout: "delete one picture posted across channels, and time out its poster",
}
NOTIFY = {True: "DM authors whose post is removed", False: "do not DM authors whose post is removed"}


def settings(server: Server) -> str:
    """Each under the name of its option in `/scan enable`."""
    lines = {
        "Log channel": f"<#{server.log_channel_id}>",
        "Action": ACTIONS[server.action],
        "Sensitivity": server.sensitivity,
        "Spam": SPAM[server.spam],
        "Notify": NOTIFY[server.notify],
        "Ping": f"<@&{server.ping_role_id}>" if server.ping_role_id else "nobody",
        "Preview": server.preview,
        "Lookup": "on" if server.lookup else "off",
    }
    return "\n".join(f"**{name}:** {value}" for name, value in lines.items())


def needs_attention(problems: Sequence[str]) -> str | None:
    """The first `problems` are the ones shown, if there is no room for all."""
    lines = [f"- {problem}" for problem in problems]
    fitting = sum(used <= PROBLEMS_BUDGET for used in accumulate(map(len, lines)))
    if left_out := len(lines) - fitting:
        lines[fitting:] = [f"- And {left_out} more. Fix these to see the rest."]
    return "\n".join(["**Needs attention**", *lines]) if lines else None
