import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cogs.cards.text import cut, escape, length, link, listed, plain

MARKUP = st.lists(st.sampled_from([*"\\*_~`|<>[]()#-@\n 1.", "https://a.b", "everyone", "😺", "\ud800"])).map("".join)


@given(MARKUP)
def test_no_markup_mention_or_link_survives_escaping(text):
    unescaped = re.sub(r"\\.", "x", escape(text))
    assert not re.search(r"[\\*_~`|<>\[\]]|://|@everyone|^\s*(?:[#-]|\d+\.)", unescaped, re.MULTILINE)


@given(MARKUP, st.integers(2, 30))
def test_a_cut_keeps_the_limit_and_never_leaves_an_escape_open(text, limit):
    line = plain(text, limit)
    assert length(line) <= limit
    assert "\n" not in line
    assert "\\" not in re.sub(r"\\.", "", line + "*").removesuffix("*")
    assert re.sub(r"\\.", "", line + "*").endswith("*")


def test_ordinary_text_is_left_alone():
    assert escape("Mio (the cat-girl), 佳虫!") == "Mio (the cat-girl), 佳虫!"
    assert cut("😺" * 5, 10) == "😺" * 5


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("https://a.test/x_(1) [y]?q=%20", "[Site](https://a.test/x_%281%29%20%5By%5D?q=%20)"),
        ("javascript:alert(1)", "Site"),
        ("discord://-/settings", "Site"),
        ("https://a.test/" + "x" * 500, "Site"),
        (None, "Site"),
    ],
)
def test_only_http_links_become_links_and_none_can_break_out(url, expected):
    assert link("Site", url) == expected


def test_a_label_cannot_carry_markup():
    assert link("a](https://evil.test) *b*", "https://a.test") == "[a https evil.test b](https://a.test)"


def test_lists_read_as_sentences():
    assert [listed(names, most=3) for names in ("", "a", "ab", "abcde")] == ["", "a", "a and b", "a, b, c and 2 more"]
