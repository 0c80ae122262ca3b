"""Which settings hold for one upload, given where it is and who posted it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from bot.domain.servers import RULE_OPTIONS, Action, Rule, RuleSensitivity, Sensitivity, Server, Spam


@dataclass(frozen=True, slots=True)
class Rules:
    """The server's settings after its exemptions and rules have been applied to one upload."""

    exempt: bool
    sensitivity: Sensitivity | None  # None when the classifier is off. The blocklist still applies
    action: Action
    spam: Spam
    timeout_seconds: int
    applied: tuple[Rule, ...] = ()  # the rules that made a setting differ from the server's


def rules_for(server: Server, places: Sequence[int], roles: Collection[int] | None) -> Rules:
    """The settings for an upload in `places` (channel, parent, category) by a member who has `roles`.

    Each option is settled by itself: the mildest of the roles' rules, or else the nearest place's, or else the
    server's own. `roles` is `None` when they are not known, and then only the places count.
    """
    roles = roles or ()
    by_place = {rule.target_id: rule for rule in server.rules if not rule.is_role}
    place_rules = [by_place[place] for place in places if place in by_place]
    role_rules = [rule for rule in server.rules if rule.is_role and rule.target_id in roles]

    values: dict[str, Any] = {option: getattr(server, option) for option in RULE_OPTIONS}
    applied = []
    for option in RULE_OPTIONS:
        rule = _deciding_rule(option, role_rules, place_rules)
        if rule is None or getattr(rule, option) == values[option]:
            continue
        values[option] = getattr(rule, option)
        if rule not in applied:
            applied.append(rule)

    in_exempt_place = not server.exempt_channels.isdisjoint(places)
    has_exempt_role = not server.exempt_roles.isdisjoint(roles)
    return Rules(
        exempt=in_exempt_place or has_exempt_role,
        sensitivity=_classifier_sensitivity(values["sensitivity"]),
        action=values["action"],
        spam=values["spam"],
        timeout_seconds=server.timeout_seconds,
        applied=tuple(applied),
    )


def _deciding_rule(option: str, role_rules: Sequence[Rule], place_rules: Sequence[Rule]) -> Rule | None:
    for_roles = [rule for rule in role_rules if getattr(rule, option) is not None]
    if for_roles:
        return min(for_roles, key=lambda rule: _harshness(getattr(rule, option)))
    for_places = [rule for rule in place_rules if getattr(rule, option) is not None]
    if for_places:
        return for_places[0]
    return None


def _harshness(choice: StrEnum) -> int:
    # Each option's choices are declared from the mildest to the harshest.
    return list(type(choice)).index(choice)


def _classifier_sensitivity(choice: Sensitivity | RuleSensitivity) -> Sensitivity | None:
    if choice is RuleSensitivity.off:
        return None
    return Sensitivity(choice.value)
