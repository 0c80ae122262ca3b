import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bot.i18n import Duration, Language, Listed, Sentences
from bot.i18n.codes import MAX_STRING_LENGTH, Coded, from_json, to_json

SLOW = Coded("test_slow", "{names} took {wait}.")
FRAMES = Coded("test_frames", "One frame.", "{count} frames.")
GERMAN = Language("de", {(None, "{names} took {wait}."): ["{names}: {wait}."]})

KEYS = st.sampled_from(["code", "values", "sentences", "items", "seconds", "names", "wait", "count"])
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text()
JSON = st.recursive(SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3))
CODED_JSON = st.fixed_dictionaries(
    {"code": st.sampled_from(["test_slow", "test_frames"]), "values": st.dictionaries(KEYS, JSON, min_size=4)}
)


def test_a_message_is_stored_without_its_words_and_comes_back_translatable():
    original = Sentences(SLOW(names=Listed("ab"), wait=Duration(120)), FRAMES(count=1))
    stored = json.dumps(to_json(original))
    assert "took" not in stored
    assert from_json(json.loads(stored)) == "a and b took 2 minutes. One frame."
    assert GERMAN.render(from_json(json.loads(stored))) == "a und b: 2 Minuten. One frame."


def test_what_an_older_release_stored_still_shows():
    assert GERMAN.render(from_json("That file is {damaged}.")) == "That file is {damaged}."
    assert from_json(None) is None


def test_a_code_from_a_newer_release_is_named():
    assert from_json({"code": "from_the_future", "values": {}}) == "The cause has the code from_the_future."


def test_two_sentences_cannot_share_a_code_but_two_codes_can_share_a_sentence():
    with pytest.raises(ValueError, match="test_slow"):
        Coded("test_slow", "Something else.")
    assert to_json(Coded("test_twin", SLOW.english)(names="a", wait="b"))["code"] == "test_twin"


def nested(depth):
    stored = "deep"
    for _ in range(depth):
        stored = {"sentences": [stored]}
    return stored


@pytest.mark.parametrize(
    "stored",
    [
        5,
        [],
        {"code": ["test_slow"], "values": {}},
        {"code": "test_slow", "values": {"names": "a"}},
        {"code": "test_frames", "values": {"count": "many"}},
        {"seconds": float("nan")},
        {"seconds": 10**400},
        {"items": ["a"] * 1000},
        nested(5000),
    ],
    ids=lambda stored: type(stored).__name__,
)
def test_what_is_malformed_gives_a_sentence_that_says_so(stored):
    assert from_json(stored) == "The cause is unknown."


def test_a_workers_string_is_bounded_and_can_be_stored():
    assert len(from_json("a" * 1_000_000)) == MAX_STRING_LENGTH
    assert from_json("a\0\ud800") == "a\ufffd\ufffd"


@given((JSON | CODED_JSON).filter(lambda stored: stored is not None))
def test_any_json_gives_text_that_can_be_translated_and_stored_again(stored):
    text = from_json(stored)
    assert isinstance(GERMAN.render(text), str)
    assert from_json(json.loads(json.dumps(to_json(text), allow_nan=False))) == text
