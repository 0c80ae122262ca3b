import pytest
from babel.messages import Message as Entry

from tests.i18n.catalogues import problem_with
from tests.i18n.extraction import Extraction


def extracted(source):
    extraction = Extraction()
    extraction.read_source("cogs/example.py", source)
    return extraction


def test_every_way_to_mark_a_message_is_found():
    extraction = extracted("""
message("a"), language.say("b"), message_in_context("c", "d"), language.say_in_context("e", "f")
plural("g", "gs", count=1), language.say_plural("h", "hs", count=1), Coded("i", "j {k}"), self.add_menu("l", f)
""")
    assert {english for _, english in extraction.messages} == set("abdfghl") | {"j {k}"}
    assert extraction.codes == {"i": {"k"}}
    assert not extraction.faults


def test_translators_are_given_comments_and_the_tightest_limit():
    extraction = extracted("""
# Translators: A verb,
# not a noun.
title = language.say("Appeal")
Form(title, "id", "question")
button(language.say("Appeal"), "id")
""")
    found = extraction.messages[None, "Appeal"]
    assert found.notes == {"A verb, not a noun.", "A form's title", "A button"}
    assert found.max_length == 45


@pytest.mark.parametrize(
    "source",
    ['message(f"{a}")', "language.say(text)", 'message("{a}", b=1)', 'message("a"), plural("a", "b", count=1)'],
)
def test_a_call_that_cannot_be_translated_is_a_fault(source):
    assert extracted(source).faults


@pytest.mark.parametrize(
    "translation", ["", "**Nutze** `/scan test`", "**Nutze** `/scan Test` {a}", "Nutze `/scan test` {a}", "{long}"]
)
def test_a_translation_that_differs_in_more_than_its_words_is_a_problem(translation):
    good = "**Nutze** `/scan test` {a}"
    english = "**Run** `/scan test` {a}"
    assert problem_with(Entry(english, good), max_length=30) is None
    assert problem_with(Entry(english, translation.replace("{long}", good + " und mehr")), max_length=30)
