"""The checks that run beside every test of a cog can fail."""

from bot.i18n import Duration, language_for, message
from cogs.cards.card import failure, notice
from tests.i18n.cards import echoing, too_long
from tests.i18n.pseudo import wordy

BUSY = "Purrview is very busy right now. Try again in a minute."


def test_a_message_that_lost_its_translation_on_the_way_is_noticed():
    with echoing() as echo:
        said = language_for("en-US").say("Sorry: {cause}", cause=f"{message(BUSY)}")
    assert BUSY.removesuffix(".") in echo.untranslated(said)


def test_what_was_translated_and_what_people_wrote_is_not_taken_for_english():
    with echoing() as echo:
        said = language_for(None).say("{a} {b} {c}", a=message(BUSY), b=Duration(60), c="my lovely tomato")
    assert not echo.untranslated(said)


def test_a_card_with_no_room_for_a_longer_language_is_noticed():
    assert not too_long(failure(message(BUSY), language=wordy()).to_components())
    assert not too_long(notice(BUSY * 70).to_components())
    assert too_long(notice(wordy().say(BUSY) * 70).to_components())
