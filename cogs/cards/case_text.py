"""What a card says of its cases: who posted what, where, and what speaks against it."""

from collections import Counter
from collections.abc import Sequence

import discord

from bot.domain import Block, Case, Decision, Finding, Incident, Reason, entry_name
from bot.i18n import ENGLISH, Duration, Language, Listed, message
from bot.moderation import lifecycle, scope
from bot.moderation.lifecycle import State
from cogs.cards.card import AMBER, GREEN, GREY, PURPLE, RED, explanation
from cogs.cards.evidence import quoted
from cogs.cards.settings import target_mention
from cogs.cards.text import cut, joined, length, moment, plain

MAX_NOTE_LENGTH = 250
MAX_NAME_LENGTH = 40
MAX_ENTRIES_CITED = 3
MAX_REPORT_REASONS_SHOWN = 3
MAX_REPORT_REASONS_LENGTH = 600

# Translators: each of these describes a picture, after "Picture 2:" or "5 pictures:".
_REASONS = {
    Reason.SAFE: message("safe."),
    Reason.FLAGGED: message("flagged, but below the threshold for deleting."),
    Reason.CERTAIN: message("flagged."),
    Reason.BLOCKED: message("a copy of a blocked picture."),
    Reason.RATED_ADULT: message("flagged by an art site's rating."),
    Reason.REPORTED: message("picked by a moderator."),
    Reason.NOT_SCANNED: message("not scanned."),
    Reason.RESEMBLES: message("possibly a copy of a blocked picture."),
    Reason.IMPORTED: message("on an imported blocklist."),
    Reason.BURST: message("posted in several channels at once."),
    Reason.SLOW_BURST: message("posted in several channels within 15 minutes."),
    Reason.TRAP: message("posted in the trap channel, or a copy of one that was."),
    Reason.RECENT: message("among the author's other recent posts."),
    Reason.MEMBER_REPORT: message("reported by a member."),
}
# A settled card takes the title of the first of these that any of its cases has.
_DECIDED_TITLES = {
    Decision.BLOCKED: (message("Blocked"), GREY),
    Decision.REMOVED: (message("Confirmed"), GREY),
    Decision.SAFE: (message("Marked safe"), GREEN),
    Decision.FORGIVEN: (message("Forgiven"), GREEN),
    Decision.DISMISSED: (message("Dismissed"), GREY),
}


def headline(cases: Sequence[Case]) -> tuple[str, int]:
    """A card's title, still to be translated, and its colour. They go by what most needs a moderator."""
    if any(map(lifecycle.appeal_waits, cases)):
        return message("Appeal: needs an answer"), PURPLE
    undecided = [case for case in cases if lifecycle.state(case) is State.OPEN]
    if any(not case.message_gone for case in undecided):
        return message("Needs review"), AMBER
    if undecided:
        return message("Removed"), RED
    for decision, title in _DECIDED_TITLES.items():
        if any(case.decision is decision for case in cases):
            return title
    if any(case.edited_out for case in cases):
        return message("Edited out"), GREY
    return message("Already deleted"), GREY


def poster(case: Case, language: Language) -> str:
    """Who posted it. The name is spelled out too, since most apps show a mention that pings nobody as a bare ID."""
    if case.posted_as is not None:
        name = plain(case.posted_as, MAX_NAME_LENGTH) or "?"
        return language.say("{name} (through a webhook)", name=f"**{name}**")
    if case.author_id is None:
        return language.say("Someone")
    if case.author.name:
        return f"<@{case.author_id}> ({plain(case.author.name, MAX_NAME_LENGTH)})"
    return f"<@{case.author_id}>"


def heading(incident: Incident, language: Language) -> str:
    """The title, and then who posted, where and when."""
    title = language.render(headline(incident.cases)[0])
    if incident.is_single:
        lines = [f"### {title}", *_about_upload(incident.cases[0], language)]
    else:
        kind = language.say("Spam burst") if incident.is_burst else language.say("Flood")
        lines = [f"### {kind} · {title}", *_about_uploads(incident.cases, language)]
    if scope.has_one_author(incident):
        lines.append(_about_author(incident, language))
    return joined(lines, "\n")


def objections(incident: Incident, budget: int, language: Language) -> str:
    """What speaks against its pictures, in about `budget` characters."""
    cases = incident.cases
    context = joined([*_entry_lines(cases, language), _rules_line(cases, language)], "\n")
    if incident.is_single:
        findings = finding_lines(cases[0].findings, budget - length(context), language)
    else:
        findings = _findings_counted(cases, language)
    return cut(joined([findings, _shown_line(incident, language), context], "\n"), budget + 200)


def finding_lines(findings: Sequence[Finding], budget: int, language: Language = ENGLISH) -> str:
    """How each picture ended, those with an objection first. Past the budget they lose their notes, and then go."""
    in_order = sorted(findings, key=lambda finding: not finding.reason.is_objection)
    in_full = "\n".join(_finding_in_full(finding, language) for finding in in_order)
    if length(in_full) <= budget:
        return in_full

    lines = [_finding_in_brief(finding, language) for finding in in_order]
    if length("\n".join(lines)) <= budget:
        return "\n".join(lines)
    while lines and length("\n".join(lines)) > budget - 80:
        lines.pop()
    unscanned = sum(finding.reason is Reason.NOT_SCANNED for finding in findings)
    rest = language.say(
        "More pictures: {more}. In all, not scanned: {unscanned}.", more=len(findings) - len(lines), unscanned=unscanned
    )
    return "\n".join([*lines, f"-# {rest}"])


def reports(cases: Sequence[Case], language: Language) -> str | None:
    """Who reported them, and the first few reasons that they gave."""
    if not any(case.reports for case in cases):
        return None
    reporters = dict.fromkeys(f"<@{reporter}>" for case in cases for reporter in case.reporters)
    if not reporters:
        return language.say("Reported by a member.")
    lines = [language.say("Reported by {members}.", members=Listed(reporters, max_items=5))]
    reasons = [reason for case in cases for reason in case.report_reasons][:MAX_REPORT_REASONS_SHOWN]
    for reporter, reason in reasons:
        lines.append(f"> <@{reporter}>: {plain(reason, MAX_REPORT_REASONS_LENGTH // len(reasons))}")
    return "\n".join(lines)


def appeal(incident: Incident, budget: int, language: Language) -> str | None:
    """The appeal that has waited longest, or else the latest to have been made."""
    appealed = [case for case in incident.cases if case.appeal]
    case = scope.next_appeal(incident) or next(reversed(appealed), None)
    if case is None or case.appeal is None:
        return None
    author = poster(case, language)
    if lifecycle.appeal_waits(case):
        title = language.say("**Appeal** from {member} · waiting", member=author)
    elif case.excused:
        title = language.say("**Appeal** from {member} · upheld", member=author)
    else:
        title = language.say("**Appeal** from {member} · turned down", member=author)

    reason = cut(quoted(" ".join((case.appeal.reason or "").split())), budget)
    lines = [title, reason or "-# " + language.say("The reason was erased.")]
    others = sum(lifecycle.appeal_waits(other) for other in appealed if other is not case)
    if others:
        lines.append(
            "-# " + language.say_plural("{count} more appeal waits.", "{count} more appeals wait.", count=others)
        )
    return "\n".join(lines)


def posted_at(case: Case) -> float:
    """When its upload was first posted, which the message's ID tells."""
    return discord.utils.snowflake_time(case.ref.message_id).timestamp()


def _about_upload(case: Case, language: Language) -> list[str]:
    where = language.say("{member} in {channel}", member=poster(case, language), channel=f"<#{case.ref.channel_id}>")
    return [where, f"[{language.say('Jump to message')}]({case.ref.link}) · {moment(posted_at(case), 'f')}"]


def _about_uploads(cases: Sequence[Case], language: Language) -> list[str]:
    authors = Listed(dict.fromkeys(poster(case, language) for case in cases), max_items=3)
    channels = Listed(dict.fromkeys(f"<#{case.ref.channel_id}>" for case in cases), max_items=5)
    count = len({case.ref for case in cases})
    times = [posted_at(case) for case in cases]
    return [
        language.render(authors),
        language.say_plural(
            "**{count} post** in {channels}", "**{count} posts** in {channels}", count=count, channels=channels
        ),
        f"-# {moment(min(times), 'f')} · {language.render(Duration(max(times) - min(times)))}",
    ]


def _about_author(incident: Incident, language: Language) -> str:
    case = incident.cases[0]
    if case.author_id is None:
        return ""
    created_at = discord.utils.snowflake_time(case.author_id).timestamp()
    # Translators: {time} is relative, such as "3 days ago".
    facts = [language.say("Account made {time}", time=moment(created_at, "R"))]
    # Only an upload that came over the gateway says when its author joined.
    joined_at = max(each.author.joined_at or 0 for each in incident.cases)
    if joined_at:
        # Translators: {time} is relative, such as "3 days ago".
        facts.append(language.say("Joined {time}", time=moment(joined_at, "R")))
    if incident.is_single:
        facts.append(
            language.say_plural(
                "{count} earlier confirmed case", "{count} earlier confirmed cases", count=incident.earlier_confirmed
            )
        )
    return f"-# {joined(facts)}"


def _finding_in_brief(finding: Finding, language: Language) -> str:
    parts = [language.say("**Picture {number}:**", number=finding.position), language.render(_REASONS[finding.reason])]
    if finding.edited_out:
        parts.append(language.say("Its author has since taken it out."))
    if finding.spared:
        parts.append(language.say("A moderator spared it."))
    return " ".join(parts)


def _finding_in_full(finding: Finding, language: Language) -> str:
    line = _finding_in_brief(finding, language)
    if finding.note:
        line += " " + cut(explanation(finding.note, language), MAX_NOTE_LENGTH)
    if finding.score is not None:
        classifier = language.render(classifier_name(finding.classifier or ""))
        line += "\n-# " + language.say(
            "Score {score} ({classifier})", score=f"{finding.score:.2f}", classifier=classifier
        )
    return line


def classifier_name(stored_name: str) -> str:
    """A classifier is stored under its English name. A service's own name needs no translation."""
    if stored_name == "Local model":
        return message("Local model")
    return stored_name


def _findings_counted(cases: Sequence[Case], language: Language) -> str:
    findings = [finding for case in cases for finding in case.objections]
    lines = []
    for reason, count in Counter(finding.reason for finding in findings).most_common():
        subject = language.say_plural("**{count} picture:**", "**{count} pictures:**", count=count)
        lines.append(f"{subject} {language.render(_REASONS[reason])}")
    edited_out = sum(finding.edited_out for finding in findings)
    if edited_out:
        lines.append(
            language.say_plural(
                "{count} picture has since been edited out.",
                "{count} pictures have since been edited out.",
                count=edited_out,
            )
        )
    return "\n".join(lines)


def _shown_line(incident: Incident, language: Language) -> str | None:
    """Only the pictures that a card shows can be marked safe, so it says which those are."""
    findings = scope.findings_of(incident.cases)
    shown = scope.shown_files(incident)
    sentences = []
    if shown and not incident.is_single:
        sentences.append(
            language.say("On this card: {names}.", names=Listed(f"`{entry_name(file)}`" for file in shown))
        )
    shown_pictures = {finding.blocked_as for finding in findings if finding.sha256 in shown}
    unseen = len({finding.blocked_as for finding in findings} - shown_pictures)
    if shown and unseen:
        sentences.append(
            language.say_plural(
                "{count} other picture is not shown, and cannot be marked safe here.",
                "{count} other pictures are not shown, and cannot be marked safe here.",
                count=unseen,
            )
        )
    return f"-# {' '.join(sentences)}" if sentences else None


def _entry_lines(cases: Sequence[Case], language: Language) -> list[str]:
    """Who put the matched entries on the blocklist, and when."""
    listed = {entry.sha256: entry for case in cases for entry in case.entries}
    matched = dict.fromkeys(finding.entry for case in cases for finding in case.findings if finding.entry)
    return [f"-# {_origin(name, listed.get(name), language)}" for name in list(matched)[:MAX_ENTRIES_CITED]]


def _origin(sha256: str, entry: Block | None, language: Language) -> str:
    name = f"`{entry_name(sha256)}`"
    if entry is None:
        return language.say("Entry {name} has since been unblocked.", name=name)
    date = moment(entry.added_at, "d")
    if entry.import_id:
        return language.say(
            "Entry {name} was imported on {date}. It deletes nothing until you block it.", name=name, date=date
        )
    if entry.added_by is None:
        return language.say("Entry {name} was blocked on {date}.", name=name, date=date)
    return language.say(
        "Entry {name} was blocked by {moderator} on {date}.", name=name, moderator=f"<@{entry.added_by}>", date=date
    )


def _rules_line(cases: Sequence[Case], language: Language) -> str | None:
    targets = dict.fromkeys(target for case in cases if case.place for target in case.place.rules)
    if not targets:
        return None
    guild_id = cases[0].ref.guild_id
    mentions = [target_mention(guild_id, target.id, is_role=target.is_role) for target in targets]
    return "-# " + language.say("Rule applied: {targets}", targets=Listed(mentions, max_items=3))
