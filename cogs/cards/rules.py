"""The answers to `/scan rule` and `/scan trap`."""

import math
from collections.abc import Sequence

from bot.domain.servers import Rule, RuleSensitivity, Server, Spam
from bot.i18n import Language
from cogs.cards.card import AMBER, GREEN, GREY, Card, notice, pager, panel, row
from cogs.cards.settings import first_that_fit, needs_attention, target_mention

RULES_PAGE = r"rules:page:(?P<page>\d+)"
RULES_PER_PAGE = 25


def rules_card(server: Server, page: int, language: Language) -> Card:
    """A page of the server's rules, or the last if the list has become shorter."""
    if not server.rules:
        empty = language.say(
            "There are no rules. Give `/scan rule` a `channel` or a `role`, and the settings that should differ there."
        )
        return notice(empty, GREY)
    pages = math.ceil(len(server.rules) / RULES_PER_PAGE)
    page = min(page, pages - 1)
    start = page * RULES_PER_PAGE
    lines = [_rule_line(server, rule) for rule in server.rules[start : start + RULES_PER_PAGE]]
    heading = language.say_plural("{count} rule", "{count} rules", count=len(server.rules))
    return Card(
        panel(
            f"### {heading}",
            "\n".join(lines),
            _precedence(language),
            row(*pager("rules:page:", page, pages, language)),
        )
    )


def rules_summary(server: Server, language: Language, max_length: int) -> str | None:
    """The rules for `/scan status`: as many as fit, and where to find the rest."""
    if not server.rules:
        return None
    lines = first_that_fit([_rule_line(server, rule) for rule in server.rules], max_length)
    if len(lines) < len(server.rules):
        rest = language.say("`/scan rule` with no options lists them all.")
        lines.append(f"-# {rest}")
    heading = language.say_plural("{count} rule", "{count} rules", count=len(server.rules))
    return "\n".join([f"**{heading}**", *lines])


def rule_card(before: Server, after: Server, target: Rule, problems: Sequence[str], language: Language) -> Card:
    """What became of the rule for the channel or role that `target` is for."""
    mention = target_mention(after.guild_id, target.target_id, is_role=target.is_role)
    rule = after.rule_of(target.target_id)
    if rule is None and before.rule_of(target.target_id):
        return notice(language.say("{target} no longer has a rule of its own.", target=mention), GREY)
    if rule is None:
        sentence = language.say(
            "{target} has no rule of its own. To make one, also give `sensitivity`, `action` or `spam`.", target=mention
        )
        return notice(sentence, GREY)

    heading = language.say("Rule for {target}", target=mention)
    lines = [f"### {heading}", _options(rule), language.say("What the rule leaves out is inherited.")]
    if rule.sensitivity is RuleSensitivity.off:
        lines.append(language.say("The classifier is off there. The blocklist still applies."))
    return Card(
        panel(
            "\n".join(lines),
            needs_attention(problems, language),
            _precedence(language),
            colour=AMBER if problems else GREEN,
        )
    )


def trap_card(server: Server, spam: Spam, problems: Sequence[str], language: Language) -> Card:
    """Which channel is the trap, and what happens there under `spam`, the choice that holds in it."""
    if server.trap_channel_id is None:
        sentence = language.say(
            "There is no trap channel. Spam tools post in every channel, so they give themselves away in one that "
            "people are told never to post in. Name it with `/scan trap channel:`."
        )
        return notice(sentence, GREY)

    heading = language.say("{channel} is the trap channel", channel=f"<#{server.trap_channel_id}>")
    lines = [f"### {heading}"]
    if spam is Spam.timeout:
        lines.append(language.say("A member's picture there is deleted with its copies, and they are timed out."))
    if spam is Spam.report:
        lines.append(language.say("A member's picture there is reported as spam, with its copies."))
    lines.append(language.say("Moderators and invited bots are spared. Post a clear warning there for everyone else."))
    return Card(panel("\n".join(lines), needs_attention(problems, language), colour=AMBER if problems else GREEN))


def _rule_line(server: Server, rule: Rule) -> str:
    mention = target_mention(server.guild_id, rule.target_id, is_role=rule.is_role)
    return f"- {mention} {_options(rule)}"


def _options(rule: Rule) -> str:
    """As they are typed in the command, which is the same in every language."""
    return " ".join(f"`{option}:{value}`" for option, value in rule.options.items())


def _precedence(language: Language) -> str:
    sentence = language.say(
        "A role's rule goes before a place's. Of several roles the mildest holds, and of several places the nearest."
    )
    return f"-# {sentence}"
