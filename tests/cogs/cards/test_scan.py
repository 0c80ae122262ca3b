from types import SimpleNamespace

from bot.domain import Action, Rule, RuleSensitivity, Server, Spam, Tally
from bot.i18n import ENGLISH
from bot.moderation.facade import Status
from bot.moderation.review.track_record import Agreement, TrackRecord
from bot.storage.imports import Import
from cogs.cards.scan import status_card
from cogs.cards.sharing import import_picker

ID, MANY = 10**19, 10**7


def test_the_longest_status_fits_a_message_and_puts_storage_first():
    exempt = frozenset(range(ID, ID + 500))
    rules = tuple(Rule(ID + n, True, RuleSensitivity.relaxed, Action.timeout, Spam.timeout) for n in range(250))
    server = Server(1, ID, 1, Action.timeout, exempt_roles=exempt, spam=Spam.timeout, ping_role_id=ID, rules=rules)
    status = Status(server, "No log.", MANY, Tally(*[MANY] * 4), MANY, MANY, 2000, storage_trouble="No disk.")
    judge = SimpleNamespace(classifiers=[SimpleNamespace(name="Uploadfilter", trouble="x" * 999)] * 2)
    record = TrackRecord(Agreement(5000, 5000), Agreement(5000, 5000), {})
    card = status_card(status, judge, MANY, ["y" * 70] * 40, record)
    assert card.content_length() <= 4000
    assert "- No disk.\\n- No log." in str(card.to_components())
    assert "more. Fix these" in str(card.to_components())
    assert "**250 rules**" in str(card.to_components())
    assert "lists them all" in str(card.to_components())


def test_an_old_import_can_be_undone_from_the_page_that_lists_it():
    options = import_picker([Import(number, 1, 0) for number in range(40)], {39, None}, ENGLISH).options
    assert [option.value for option in options] == ["39", *map(str, range(24))]
