"""Finds every message in the source, with notes for its translators."""

import ast
import asyncio
import functools
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import discord
from discord import app_commands
from discord.ext import commands

from bot.i18n import ENGLISH, Text, translated_languages
from bot.i18n.templates import placeholders
from cogs.cards import card, text
from cogs.framework import languages
from cogs.framework.base import all_cogs
from cogs.framework.tree import Tree

ROOT = Path(__file__).parents[2]

# For each function that marks a message, what its positional arguments are.
MARKERS = {
    "message": ("english",),
    "say": ("english",),
    "message_in_context": ("context", "english"),
    "say_in_context": ("context", "english"),
    "plural": ("english", "plural"),
    "say_plural": ("english", "plural"),
    "Coded": ("code", "english", "plural"),
    "add_menu": ("english",),
}

# Where Discord limits a text's length: by the function, and the argument's position or name.
LIMITS = {
    ("add_menu", 0): ("An entry in the Apps menu", languages.MAX_MENU_NAME_LENGTH),
    ("button", 0): ("A button", card.MAX_BUTTON_LABEL_LENGTH),
    ("Button", "label"): ("A button", card.MAX_BUTTON_LABEL_LENGTH),
    ("link", 0): ("A link", text.MAX_LINK_LABEL_LENGTH),
    ("Form", 0): ("A form's title", card.MAX_FORM_TITLE_LENGTH),
    ("Form", "title"): ("A form's title", card.MAX_FORM_TITLE_LENGTH),
    ("Form", 2): ("A form's question", card.MAX_FIELD_LABEL_LENGTH),
    ("Form", "label"): ("A form's question", card.MAX_FIELD_LABEL_LENGTH),
    ("Form", "hint"): ("A form's hint", card.MAX_FIELD_HINT_LENGTH),
    ("SelectOption", "label"): ("An option in a menu", 100),
    ("SelectOption", "description"): ("An option in a menu", 100),
    ("Select", "placeholder"): ("An empty menu", 150),
    ("ChannelSelect", "placeholder"): ("An empty menu", 150),
    ("RoleSelect", "placeholder"): ("An empty menu", 150),
}


@dataclass
class Found:
    """One message, and what is known of the places that use it."""

    context: str | None
    english: str
    plural: str | None = None
    files: set[str] = field(default_factory=set)
    notes: set[str] = field(default_factory=set)
    max_length: int | None = None

    def limit_to(self, max_length):
        self.max_length = min(max_length, self.max_length or max_length)


class Extraction:
    """The messages that have been found, the placeholders of each stored code, and the calls that are wrong."""

    def __init__(self):
        self.messages = {}
        self.codes = {}
        self.faults = []

    def add(self, file, english, context=None, plural=None):
        found = self.messages.setdefault((context, english), Found(context, english, plural))
        if found.plural != plural:
            self.faults.append(f"{file}: {english!r} is used with two different plurals, or with and without one")
        found.files.add(file)
        return found

    def read_source(self, file, source):
        tree = ast.parse(source)
        lines = source.splitlines()
        parents = {child: node for node in ast.walk(tree) for child in ast.iter_child_nodes(node)}
        for call in ast.walk(tree):
            if isinstance(call, ast.Call) and _is_marker(call):
                self._read_call(file, call, lines, parents)

    def read_command(self, command):
        """Commands are read from discord.py's objects, since it makes choices from enums and annotations."""
        file = f"{command.module.replace('.', '/')}.py"
        path = f"/{command.qualified_name}"
        self._add_command_text(file, command.description, f"Describes {path}")
        if isinstance(command, app_commands.Group):
            for subcommand in command.commands:
                self.read_command(subcommand)
            return
        for option in command.parameters:
            where = f"{path} {option.display_name}"
            self._add_command_text(file, option.description, f"Describes {where}")
            for choice in option.choices:
                self._add_command_text(file, choice.name, f"A choice for {where}", languages.CHOICE)

    def _add_command_text(self, file, english, note, context=None):
        if isinstance(english, Text):
            return  # It was found where it was made.
        if english in [language.name for language in (ENGLISH, *translated_languages().values())]:
            return  # Each language is offered under its own name.
        found = self.add(file, english, context)
        found.notes.add(note)
        found.limit_to(languages.MAX_DESCRIPTION_LENGTH)

    def _read_call(self, file, call, lines, parents):
        marker = _name_of(call)
        arguments = dict(zip(MARKERS[marker], call.args, strict=False))
        if marker == "Coded":
            arguments |= {keyword.arg: keyword.value for keyword in call.keywords}
        if not arguments or not all(isinstance(each, ast.Constant) for each in arguments.values()):
            if not file.startswith("bot/i18n/"):
                self.faults.append(f"{file}:{call.lineno}: the text must be written out in {marker}()")
            return

        texts = {role: each.value for role, each in arguments.items()}
        code = texts.pop("code", None)
        found = self.add(file, **texts)
        found.notes.update(_translator_notes(call, lines, parents))
        if found.context == "button":
            found.limit_to(card.MAX_BUTTON_LABEL_LENGTH)
        for use in [(marker, 0), *_uses_of(call, parents)]:
            if use in LIMITS:
                note, max_length = LIMITS[use]
                found.notes.add(note)
                found.limit_to(max_length)

        needed = placeholders(found.english) | placeholders(found.plural or "")
        given = {keyword.arg for keyword in call.keywords}
        if code is not None:
            self.codes[code] = needed
        elif needed - given and None not in given:  # `None` stands for `**values`.
            self.faults.append(f"{file}:{call.lineno}: no value is given for {sorted(needed - given)}")


def source_files():
    """Each file of the product, with its path as the catalogues give it."""
    for package in ("bot", "cogs"):
        for file in sorted((ROOT / package).rglob("*.py")):
            yield file.relative_to(ROOT).as_posix(), file.read_text(encoding="utf-8")


@functools.cache
def extract():
    """All that the product says."""
    extraction = Extraction()
    for file, source in source_files():
        extraction.read_source(file, source)
    for command in declared_commands():
        if not isinstance(command, app_commands.ContextMenu):
            extraction.read_command(command)
    return extraction


@functools.cache
def declared_commands():
    """The commands that the cogs declare as they load, in a bot that has no services and never connects."""
    with ThreadPoolExecutor() as thread:  # The caller may have a running event loop.
        return thread.submit(asyncio.run, _load_cogs()).result()


async def _load_cogs():
    bot = commands.Bot(command_prefix=(), intents=discord.Intents.none(), tree_cls=Tree)
    wiring = mock.MagicMock(bot=bot, tree=bot.tree)
    for cog in all_cogs():
        await bot.add_cog(cog(wiring))
    for background_work in asyncio.all_tasks() - {asyncio.current_task()}:
        background_work.cancel()
    return bot.tree.get_commands()


def _is_marker(call):
    """Other objects have methods that are called `message`, so only the function of that name counts."""
    name = _name_of(call)
    return name in MARKERS and (name != "message" or isinstance(call.func, ast.Name))


def _name_of(call):
    function = call.func
    if isinstance(function, ast.Subscript):  # as in `ui.Select[Any](...)`
        function = function.value
    return getattr(function, "id", None) or getattr(function, "attr", None)


def _uses_of(call, parents):
    """The function and the argument that a message is handed to: at once, or by way of a local variable."""
    parent = parents[call]
    if not (isinstance(parent, ast.Assign) and isinstance(parent.targets[0], ast.Name)):
        return [_use_of(call, parents)]
    variable = parent.targets[0].id
    names = [node for node in ast.walk(parents[parent]) if isinstance(node, ast.Name) and node.id == variable]
    return [_use_of(name, parents) for name in names]


def _use_of(node, parents):
    parent = parents[node]
    if isinstance(parent, ast.keyword):
        return _name_of(parents[parent]), parent.arg
    if isinstance(parent, ast.Call) and node in parent.args:
        return _name_of(parent), parent.args.index(node)
    return None


def _translator_notes(call, lines, parents):
    """The comments that begin with `Translators:`, just above a call or above its statement."""
    statement = call
    while not isinstance(statement, ast.stmt):
        statement = parents[statement]
    for line_number in {call.lineno, statement.lineno}:
        comment = ""
        for line in reversed(lines[: line_number - 1]):
            if not line.lstrip().startswith("#"):
                break
            comment = f"{line.strip('# ')} {comment}"
        note = re.search(r"Translators: (.+)", comment)
        if note:
            yield note[1].strip()
