import copy
import pickle
import subprocess
import sys

import pytest

from bot.i18n import ENGLISH, Duration, Language, Listed, Sentences, language_for, message, message_in_context, plural
from bot.i18n.catalogues import read_catalogue
from bot.i18n.codes import Coded, to_json

POSTS = """
msgid "One post"
msgid_plural "{count} posts"
msgstr[0] "{count} пост"
msgstr[1] "{count} поста"
msgstr[2] "{count} постов"
"""


def test_one_message_reads_in_each_readers_language_and_in_english_as_a_string(catalogue):
    russian = catalogue(POSTS + '\nmsgid "Removed: {posts}"\nmsgstr "Удалено: {posts}"')
    removed = message("Removed: {posts}", posts=plural("One post", "{count} posts", count=2))
    assert russian.render(removed) == "Удалено: 2 поста"
    assert ENGLISH.render(removed) == removed == "Removed: 2 posts"


@pytest.mark.parametrize(
    ("count", "expected"),
    [(1, "1 пост"), (3, "3 поста"), (11, "11 постов"), (21, "21 пост"), (5000, "5\xa0000 постов")],
)
def test_plurals_and_numbers_follow_the_language(catalogue, count, expected):
    assert catalogue(POSTS).say_plural("One post", "{count} posts", count=count) == expected


def test_a_context_tells_two_meanings_of_a_word_apart(catalogue):
    russian = catalogue('msgctxt "verb"\nmsgid "Report"\nmsgstr "Пожаловаться"\n\nmsgid "Report"\nmsgstr "Жалоба"')
    assert russian.render(message_in_context("verb", "Report")) == "Пожаловаться"
    assert russian.say("Report") == "Жалоба"


def test_other_peoples_text_is_neither_translated_nor_taken_for_a_template(catalogue):
    russian = catalogue('msgid "Report"\nmsgstr "Жалоба"')
    assert russian.render("Report") == "Report"
    assert russian.say("From {name}", name="{name.__class__}") == "From {name.__class__}"


def test_escaping_reaches_every_quoted_string_and_none_of_the_bots_own_words():
    nested = Sentences(message("Run `a` on {names}.", names=Listed(["b", message("c {d}", d="e")])), "f")
    assert ENGLISH.escaping(str.upper).render(nested) == "Run `a` on B and c E. F"


@pytest.mark.parametrize(
    "translation", ["Привет", "Привет, {имя}", "Привет, {name", "{name.upper}", "{name!r}", "{name:>9999}", "{name} {}"]
)
def test_a_translation_that_cannot_be_filled_in_gives_way_to_english(catalogue, caplog, translation):
    russian = catalogue(f'msgid "Hello, {{name}}"\nmsgstr "{translation}"\n{POSTS}')
    assert russian.say("Hello, {name}", name="Mio") == "Hello, Mio"
    assert russian.say_plural("One post", "{count} posts", count=2) == "2 поста"
    assert "ru.po is not used" in caplog.text


def test_unfinished_translations_are_not_used(catalogue):
    russian = catalogue('#, fuzzy\nmsgid "Next"\nmsgstr "Назад"\n' + POSTS.replace("{count} постов", ""))
    assert russian.say("Next") == "Next"
    assert russian.say_plural("One post", "{count} posts", count=2) == "2 posts"


def test_a_plural_rule_that_points_past_the_forms_gives_english(catalogue):
    russian = catalogue(POSTS, plural_forms="nplurals=3; plural=n;")
    assert russian.say_plural("One post", "{count} posts", count=7) == "7 posts"


@pytest.mark.parametrize(
    "broken",
    [{"entries": "<<<<<<< HEAD"}, {"entries": "", "plural_forms": "plural=exit(;"}, {"entries": "", "code": "qq"}],
)
def test_a_catalogue_that_cannot_be_read_is_left_out_with_a_warning(catalogue, caplog, broken):
    assert catalogue(**broken) is None
    assert "cannot be read" in caplog.text


def test_a_catalogue_that_a_windows_editor_saved_is_read(tmp_path):
    file = tmp_path / "de.po"
    file.write_text('# Deutsch\nmsgid "Previous"\nmsgstr "Zurück"\n', encoding="utf-8-sig", newline="\r\n")
    assert read_catalogue(file).say("Previous") == "Zurück"


@pytest.mark.parametrize(
    ("code", "template", "seconds", "expected"),
    [
        ("en", "{time}", 61, "61 seconds"),
        ("en", "{time}", 86_400, "1 day"),
        ("de", "{time}", 3 * 86_400, "3 Tage"),
        ("de", "in {time:dative}", 3 * 86_400, "in 3 Tagen"),
        ("de", "in {time:dative}", 86_400, "in 1 Tag"),
        ("ru", "через {time:accusative}", 21 * 60, "через 21 минуту"),
        ("ru", "через {time:accusative}", 120, "через 2 минуты"),
        ("ru", "дольше {time:genitive}", 120, "дольше 2 минут"),
        ("ru", "дольше {time:genitive}", 3600, "дольше 1 часа"),
        ("ja", "{time}", 600, "10 分"),
    ],
)
def test_a_span_of_time_takes_the_case_that_its_sentence_asks_for(code, template, seconds, expected):
    assert Language(code).say(template, time=Duration(seconds)).split() == expected.split()


def test_lists_follow_the_language():
    assert Language("de").render(Listed("abc")) == "a, b und c"
    assert Language("zh-CN").render(Listed("abc")) == "a、b和c"
    assert Language("de").render(Listed([])) == ""


def test_no_space_follows_a_japanese_full_stop(catalogue):
    japanese = catalogue('msgid "Done."\nmsgstr "完了。"', "ja", "nplurals=1; plural=0;")
    done = message("Done.")
    assert japanese.render(Sentences(done, None, done, "An old note.", done)) == "完了。完了。An old note. 完了。"


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda text: pickle.loads(pickle.dumps(text))])
def test_a_copy_of_a_message_is_still_translated_and_keeps_its_code(catalogue, duplicate):
    coded = Coded("test_copy", "{posts}: {wait}")(posts=plural("One post", "{count} posts", count=2), wait=Duration(60))
    original = Sentences(coded, Listed("ab"))
    assert catalogue(POSTS).render(duplicate(original)).split() == ["2", "поста:", "1", "минута", "a", "и", "b"]
    assert to_json(duplicate(original)) == to_json(original)


def test_a_locale_with_no_catalogue_gets_english():
    assert {language_for(code) for code in (None, "th", "en-GB", "../ru")} == {ENGLISH}


def test_a_process_that_speaks_only_english_never_loads_babel():
    program = """
import sys
from bot.i18n import ENGLISH, Duration, Listed, codes, message
ENGLISH.render(message("{a} {b} {c}", a=Duration(5), b=Listed("a"), c=5000))
sys.exit("babel" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
