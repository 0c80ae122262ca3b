import discord
import pytest
from discord import app_commands

from bot.i18n import Duration, Language, languages, translated_languages
from cogs.cards.text import length
from cogs.framework.languages import CommandTranslator
from tests.i18n.extraction import declared_commands

MAX_COMMAND_LENGTH = 8000
SPANISH = Language(
    "es-ES",
    {
        (None, "Turn it on"): ["Actívalo"],
        (None, "What to do"): ["Qué hacer " * 20],
        (None, "enable"): ["activar"],
        (None, "action"): ["acción"],
        (None, "Check this"): ["Revisar esto"],
        ("choice", "delete"): ["borrar"],
    },
)


@pytest.fixture
def spanish(monkeypatch):
    monkeypatch.setattr(languages, "translated_languages", lambda: {"es-ES": SPANISH})


async def payload_of(command):
    tree = app_commands.CommandTree(discord.Client(intents=discord.Intents.none()))
    return await command.get_translated_payload(tree, CommandTranslator())


async def test_descriptions_and_choices_are_translated_and_what_people_type_is_not(spanish):
    choices = [app_commands.Choice(name="delete", value="delete"), app_commands.Choice(name=Duration(60), value="60")]

    @app_commands.command(description="Turn it on")
    @app_commands.describe(action="What to do")
    @app_commands.choices(action=choices)
    async def enable(interaction: discord.Interaction, action: str): ...

    payload = await payload_of(enable)
    (option,) = payload["options"]
    assert payload["description_localizations"] == {"es-ES": "Actívalo", "es-419": "Actívalo"}
    assert not payload["name_localizations"]
    assert not option.get("name_localizations")
    assert length(option["description_localizations"]["es-ES"]) <= 100
    assert [choice["name_localizations"]["es-419"] for choice in option["choices"]] == ["borrar (delete)", "1 minuto"]


async def test_an_entry_under_apps_is_translated(spanish):
    async def check(interaction: discord.Interaction, message: discord.Message): ...

    payload = await payload_of(app_commands.ContextMenu(name="Check this", callback=check))
    assert payload["name_localizations"]["es-ES"] == "Revisar esto"


def counted_length(node):
    """Discord adds up a command's names, descriptions and values, each in the language where it is longest."""
    total = len(str(node.get("value", "")))
    for field in ("name", "description"):
        texts = [node.get(field, ""), *node.get(f"{field}_localizations", {}).values()]
        total += max(map(length, texts))
    return total + sum(map(counted_length, [*node.get("options", ()), *node.get("choices", ())]))


async def test_every_command_fits_discords_limit_with_its_translations():
    for command in declared_commands():
        assert counted_length(await payload_of(command)) <= MAX_COMMAND_LENGTH, command.name


@pytest.mark.parametrize("code", translated_languages())
async def test_no_two_entries_under_apps_have_one_name(code):
    menus = [command for command in declared_commands() if isinstance(command, app_commands.ContextMenu)]
    names = {(await payload_of(menu))["name_localizations"][code] for menu in menus}
    assert len(names) == len(menus)
