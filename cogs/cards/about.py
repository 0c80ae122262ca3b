"""`/help` and `/privacy`."""

from collections.abc import Sequence
from dataclasses import dataclass

import discord

from bot.i18n import ENGLISH, Language, Listed
from bot.setting_types import MAX_ADDRESS_LENGTH
from cogs.cards.card import GREEN, Card, button, notice, panel, row
from cogs.cards.text import joined, safe_url

ERASE = r"privacy:erase"


@dataclass(frozen=True)
class Operator:
    """Whoever runs this bot: where their privacy policy is, and how to reach them."""

    policy_url: str | None = None
    contact: str | None = None  # an address or a Discord name
    user_id: int | None = None  # if `contact` is a Discord name


def help_card(operator: Operator | None = None, *, for_moderator: bool = True, language: Language = ENGLISH) -> Card:
    """What the bot does. A moderator sees their first commands at the top."""
    pictures = _section(
        language.say("Pictures"),
        language.say("`/neko` shows anime art and credits the artist. Narrow it with a category or tags."),
    )
    sources = _section(
        language.say("Sources"),
        language.say("`/source` finds where a picture, a link or an avatar is from."),
        language.say("Or right-click or hold a message, then **Apps**, then **Reverse search this image**."),
        language.say("Adult results are shown in age-restricted channels only."),
    )
    moderation = _section(
        language.say("Moderation"),
        language.say("**Report this image**, under **Apps**, asks the moderators to look at a post."),
        language.say("`/appeal` lists your removed posts, so that you can object."),
        None if for_moderator else language.say("Moderators turn on scanning with `/scan setup`."),
    )
    footer = [language.say("`/privacy` tells what is kept, and erases your records."), *_about(operator, language)]
    return Card(
        panel(
            _first_commands(language) if for_moderator else None,
            pictures,
            sources,
            moderation,
            "\n".join(f"-# {line}" for line in footer),
        )
    )


def _first_commands(language: Language) -> str:
    return _section(
        language.say("For moderators"),
        language.say("`/scan setup` turns on scanning for NSFW pictures and scam spam."),
        language.say("`/scan test` checks that it works here."),
        language.say("`/scan queue` lists what waits for a decision."),
        language.say("`/scan status` shows the settings, and anything that is wrong."),
        language.say("`/autosource enable` credits artists in a channel."),
        language.say("**Check this image** and **Block this image** are under **Apps**. Type `/scan` to see the rest."),
    )


def privacy_card(
    engines: Sequence[str],
    classifier: str | None,
    scanning_here: str | None,
    *,
    signature_engines: Sequence[str] = (),
    operator: Operator | None = None,
    language: Language = ENGLISH,
) -> Card:
    """What is kept and what is sent where. `engines` get a copy of a picture, and `signature_engines` do not."""
    records = [
        language.say("IDs, settings, hashes and scores. No picture and no post's text is saved."),
        language.say("A flagged or reported post leaves a case for 90 days, with your ID, name, roles and join date."),
        language.say("A report or an appeal is kept with its case, with your ID and the reason that you gave."),
        language.say("Who posted any other scanned picture is kept for an hour, to clear up after spam."),
        language.say("A moderator's decisions and changes to the settings are recorded with their ID."),
        language.say("A server's data goes 30 days after the bot leaves it."),
    ]
    kept = _section(language.say("What is kept"), _bulleted(records))
    transfers = _transfers(engines, signature_engines, classifier, scanning_here, language)
    sent = _section(language.say("What leaves the bot's host"), _bulleted(transfers))
    erasing = _section(
        language.say("Your records"),
        language.say(
            "Erasing removes your ID, name, reasons and reports from the bot's database, in every server, for good."
        ),
        language.say("It undoes no decision, and a timeout still runs out."),
        language.say("Cards already posted in a server's log channel belong to that server."),
    )
    erase = button(language.say("Erase my records"), ERASE, discord.ButtonStyle.danger)
    return Card(panel(kept, sent, erasing, row(erase), "\n".join(_about(operator, language))))


def _transfers(
    engines: Sequence[str],
    signature_engines: Sequence[str],
    classifier: str | None,
    scanning_here: str | None,
    language: Language,
) -> list[str]:
    transfers = [
        language.say("`/neko` sends your Discord ID to Nekosia, so that you see no picture twice."),
        language.say("A search sends a small copy of the picture to {engines}.", engines=Listed(engines)),
        language.say("Where automatic credit is on, a small copy of each picture goes to Fluffle."),
    ]
    if signature_engines:
        transfers.append(
            language.say(
                "Searches, automatic credit and `lookup` send {engines} a short signature, never the picture.",
                engines=Listed(signature_engines),
            )
        )
    transfers.append(
        language.say(
            "A link that you search is looked up at FxTwitter (X), Bluesky or Danbooru, or fetched from its site."
        )
    )
    if classifier:
        transfers.append(language.say("Thumbnails and `/neko` pictures are checked by {service}.", service=classifier))
    if scanning_here:
        transfers.append(f"{language.say('This server scans uploads.')} {scanning_here}")
    return transfers


def erased_card(count: int, language: Language) -> Card:
    """The answer to **Erase my records**."""
    if not count:
        return notice(language.say("The bot has no records of you."), GREEN)
    return notice(language.say_plural("Erased {count} record.", "Erased {count} records.", count=count), GREEN)


def _about(operator: Operator | None, language: Language) -> list[str]:
    """A line for the privacy policy and one for the contact, as far as they are known."""
    if operator is None:
        return []
    lines = []
    policy_url = safe_url(operator.policy_url, 2 * MAX_ADDRESS_LENGTH)  # quoting makes it longer
    if policy_url:
        lines.append(language.say("Privacy policy: {url}", url=policy_url))
    if operator.contact:
        contact = _contact(operator.contact, operator.user_id)
        lines.append(language.say("To reach the bot's host: {contact}", contact=contact))
    return lines


def _contact(contact: str, user_id: int | None) -> str:
    url = safe_url(contact)
    if url and " " not in contact:
        return url
    # As code, an address stays text and can still be copied. Escaping would hide a character after its @.
    words = contact.replace("`", " ").split()
    as_code = f"`{' '.join(words)}`"
    if user_id:
        # A mention alone shows as an unknown user where that person is no member.
        return f"<@{user_id}> ({as_code})"
    return as_code


def _section(heading: str, *lines: str | None) -> str:
    return joined([f"### {heading}", *lines], "\n")


def _bulleted(lines: Sequence[str]) -> str:
    return "\n".join(f"- {line}" for line in lines)
