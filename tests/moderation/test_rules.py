"""Which settings hold for an upload."""

import pytest

from bot.domain.servers import Action, Rule, RuleSensitivity, Sensitivity, Server, Spam
from bot.moderation.rules import Rules, rules_for

THREAD, CHANNEL, CATEGORY, ARTIST, NEWCOMER = range(10, 15)
PLACES = (THREAD, CHANNEL, CATEGORY)


def server_with(*rules, **settings):
    return Server(1, action=Action.delete, rules=rules, **settings)


def test_without_rules_the_servers_settings_hold():
    rules = rules_for(server_with(timeout_seconds=60), PLACES, None)
    assert rules == Rules(False, Sensitivity.normal, Action.delete, Spam.report, 60)


def test_the_nearest_place_wins_and_what_it_leaves_out_is_inherited():
    category = Rule(CATEGORY, sensitivity=RuleSensitivity.relaxed, action=Action.report)
    channel = Rule(CHANNEL, sensitivity=RuleSensitivity.strict)
    rules = rules_for(server_with(category, channel, Rule(99, spam=Spam.off)), PLACES, ())
    assert rules.sensitivity is Sensitivity.strict
    assert (rules.action, rules.spam) == (Action.report, Spam.report)
    assert rules.applied == (channel, category)


def test_a_role_goes_before_a_place_even_when_it_is_harsher():
    server = server_with(Rule(THREAD, action=Action.report), Rule(NEWCOMER, is_role=True, action=Action.timeout))
    assert rules_for(server, PLACES, [NEWCOMER]).action is Action.timeout
    assert rules_for(server, PLACES, [ARTIST]).action is Action.report
    assert rules_for(server, PLACES, None).action is Action.report


def test_of_several_roles_the_mildest_holds_for_each_option():
    artist = Rule(ARTIST, True, RuleSensitivity.off, Action.timeout, Spam.timeout)
    newcomer = Rule(NEWCOMER, True, RuleSensitivity.strict, Action.report)
    rules = rules_for(server_with(newcomer, artist), PLACES, [ARTIST, NEWCOMER])
    assert (rules.sensitivity, rules.action, rules.spam) == (None, Action.report, Spam.timeout)
    assert rules.applied == (artist, newcomer)


def test_a_rule_that_repeats_the_server_hides_a_farther_one_and_is_not_named():
    repeating = Rule(CHANNEL, sensitivity=RuleSensitivity.normal)
    rules = rules_for(server_with(repeating, Rule(CATEGORY, sensitivity=RuleSensitivity.off)), PLACES, ())
    assert (rules.sensitivity, rules.applied) == (Sensitivity.normal, ())


@pytest.mark.parametrize(
    ("places", "roles", "exempt"),
    [(PLACES, None, True), ([CHANNEL], [ARTIST], True), ([CHANNEL], [NEWCOMER], False), ([CHANNEL], None, False)],
)
def test_any_exempt_place_or_role_exempts_the_upload(places, roles, exempt):
    server = server_with(exempt_channels=frozenset([CATEGORY]), exempt_roles=frozenset([ARTIST]))
    assert rules_for(server, places, roles).exempt is exempt
