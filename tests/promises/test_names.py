"""Every module, function, class, constant and argument that a release offered."""

import dataclasses
import functools
import importlib
import inspect
import operator
import re
import sys
import warnings
from unittest import mock

import pytest

from bot.gallery import PictureRequest
from bot.old_names import RENAMED
from bot.sources.results import SearchResults
from bot.sources.session import SearchSession
from cogs.cards import text
from tests.promises import RELEASES, lines_of
from tests.promises.names import returned_by

LINE = re.compile(r"(?P<awaited>async )?(?P<name>[\w.:]+)(?:\((?P<arguments>.*)\))?(?: -> (?P<returns>.+))?")
NAMES = [LINE.fullmatch(line) for release in RELEASES for line in lines_of(release, "names.txt")]


def find(name):
    module, _, path = name.partition(":")
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        return functools.reduce(getattr, filter(None, path.split(".")), importlib.import_module(module))


def calls(arguments):
    """The ways to call a function with these: by position or by keyword, with all of them or only those it needs."""
    every = inspect.signature(eval(f"lambda {arguments}: None")).parameters.values()
    named = [p for p in every if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    for given in (named, [p for p in named if p.default is p.empty]):
        for by_position in (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD):
            yield (
                [p.name for p in given if p.kind <= by_position],
                {p.name: p.name for p in given if p.kind > by_position},
            )


def fault(line):
    try:
        thing = find(line["name"])
    except ImportError, AttributeError:
        return "is gone"
    if line["arguments"] is None:
        return None
    if bool(line["awaited"]) != inspect.iscoroutinefunction(thing):
        return "changed between async and not"
    signature = inspect.signature(thing)
    for positional, keywords in calls(line["arguments"]):
        try:
            bound = signature.bind(*positional, **keywords).arguments
        except TypeError as error:
            return f"no longer binds: {error}"
        moved = [name for name in positional if bound.get(name) != name]
        if moved:
            return f"takes something else in the place of {moved[0]}"
    if line["returns"] and not returns_as_released(thing, line["returns"].split()):
        return f"no longer returns {line['returns']}"
    return None


def returns_as_released(function, released):
    """Whether it returns the same classes, or subclasses. What returned nothing may now return anything."""
    if released == ["builtins:None"]:
        return True
    present = returned_by(function)
    if len(present) != len(released):
        return False
    pairs = zip(map(find, present), map(find, released), strict=True)
    return all(
        new is old or (inspect.isclass(new) and inspect.isclass(old) and issubclass(new, old)) for new, old in pairs
    )


def test_every_released_name_imports_and_takes_its_arguments():
    faults = {line[0]: fault(line) for line in NAMES}
    assert [f"{line} {why}" for line, why in faults.items() if why] == []


@pytest.mark.parametrize(
    "line",
    [
        "bot.nowhere",
        "bot.errors:NOTHING",
        "bot.wording:counted(noun, number)",
        "bot.wording:counted(number)",
        "bot.wording:counted(number, noun=...)",
        "bot.wording:duration(seconds, unit)",
        "bot.wording:duration(seconds) -> builtins:float",
        "async bot.wording:duration(seconds)",
    ],
)
def test_a_broken_promise_is_noticed(line):
    assert fault(LINE.fullmatch(line))


def test_a_renamed_thing_warns_with_a_new_name_that_leads_to_it():
    names = [line["name"] for line in NAMES if re.fullmatch(r"[\w.]+:\w+", line["name"])]
    renamed = [name for name in names if name in RENAMED or name.partition(":")[0] in RENAMED]
    assert "bot.moderation.desk:Desk" in renamed
    for name in renamed:
        module, attribute = name.split(":")
        with pytest.warns(DeprecationWarning, match=f"{module}.{attribute} is now ") as caught:
            old = getattr(find(module), attribute)
        new_name = str(caught[0].message).rpartition(" ")[2]
        assert caught[0].filename == __file__, "the warning points at the caller"
        assert find(":".join(new_name.rsplit(".", 1))) is old, name


@pytest.mark.parametrize("old", [old for old in RENAMED if ":" not in old and not hasattr(find(old), "__path__")])
def test_importing_a_moved_module_warns_with_its_new_name(old, monkeypatch):
    monkeypatch.delitem(sys.modules, old)
    with pytest.warns(DeprecationWarning, match=f"{old} is now {RENAMED[old]}$"):
        importlib.import_module(old)


@pytest.mark.parametrize("old", [old for old in RENAMED if "(" not in old and isinstance(find(old), property)])
def test_a_renamed_attribute_warns_and_leads_to_the_new_one(old):
    instance = mock.Mock()
    with pytest.warns(DeprecationWarning, match=f"is now {RENAMED[old]}$"):
        find(old).fset(instance, "the value")
    with pytest.warns(DeprecationWarning, match=f"is now {RENAMED[old]}$"):
        assert find(old).fget(instance) == operator.attrgetter(RENAMED[old])(instance) == "the value"


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_constant_that_is_patched_under_its_old_name_changes_where_it_is_read():
    original = text.MAX_URL_LENGTH
    with mock.patch("cogs.cards.text.LONGEST_LINK", 5):
        assert text.MAX_URL_LENGTH == 5
    assert original == text.MAX_URL_LENGTH


def test_a_renamed_argument_warns_and_arrives_under_its_new_name():
    results = SearchResults((), ("Fluffle",), (), more=False)
    with pytest.warns(DeprecationWarning, match=r"SearchSession\(findings\) is now results") as caught:
        session = dataclasses.replace(SearchSession(1, (), private=True), findings=results)
    assert session.results is results
    assert len(caught) == 1


async def test_a_renamed_argument_of_a_coroutine_arrives_too(services):
    with pytest.warns(DeprecationWarning, match=r"pick\(wish\) is now request"):
        assert len(await services.gallery.pick(wish=PictureRequest(count=2), user_id=1)) == 2
