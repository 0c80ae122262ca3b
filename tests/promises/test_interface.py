"""What people type, click, set and scrape."""

from unittest import mock

import aiohttp
import pytest
import trustme
import typer.main

from bot import cli, metrics
from bot.app import Purrview
from bot.config import Settings
from bot.health import serve_health
from tests.promises import RELEASES, V0_2, lines_of
from tests.stage.host import free_port

SETTINGS = {
    "DISCORD_TOKEN": "a.token",
    "DATA_DIR": "data",
    "DATABASE_URL": "postgres://me:secret@db/purrview?sslmode=require",
    "UPLOADFILTER_API_KEY": "key",
    "SAUCENAO_API_KEY": "key",
    "TRACEMOE_API_KEY": "key",
    "MODEL_PATH": "model.onnx",
    "SHARD_COUNT": "4",
    "SHARD_IDS": "0,2-3",
    "HEALTH_PORT": "8080",
    "HEALTH_HOST": "0.0.0.0",
    "LOG_LEVEL": "warn",
    "CONTACT": "me@example.org",
    "HF_ENDPOINT": "https://mirror.test",
    "HF_HUB_OFFLINE": "1",
    "HTTPS_PROXY": "http://proxy.test:3128",
    "HTTP_PROXY": "http://proxy.test:3128",
    "NO_PROXY": "localhost,.internal",
}
COMMAND_LINES = [
    ["scan", "a", "b", "--json", "--sensitivity", "relaxed"],
    ["scan", "a", "--sensitivity", "normal"],
    ["scan", "a", "--sensitivity", "strict"],
    ["source", "a"],
    ["source", "a", "--all"],
    ["doctor"],
    ["copy-data", "--to", "sqlite:///a.db"],
]
CUSTOM_IDS = [
    # 0.1 posted these.
    *(f"case:{verb}:1450000000000000101" for verb in ("remove", "block", "safe", "undo")),
    *(f"source:1450000000000000101:{verb}" for verb in ("page:2", "more", "share", "pick")),
    *("blocklist:page:1", "blocklist:remove:0", "credit:dismiss:1420000000000000001", "neko:another:3"),
    # 0.2 posted those in its file, and could post these too.
    *(line.split("\t")[0] for line in lines_of(V0_2, "buttons.txt")),
    *(f"incident:{verb}:1450000000000000101" for verb in ("undo", "refuse")),
    *("case:remove:1450000000000000101:1", "setup:refresh"),
]
METRICS = {
    "REQUESTS": ("purrview_requests_total", "service", "status"),
    "RETRIES": ("purrview_retries_total", "service"),
    "LATENCY": ("purrview_request_seconds_count", "service"),
    "BACKLOG": ("purrview_backlog",),
    "VERDICTS": ("purrview_verdicts_total", "verdict"),
    "CACHE": ("purrview_cache_lookups_total", "cache", "result"),
    "LOOP_LAG": ("purrview_event_loop_lag_seconds_count",),
}


def offered(node, path=""):
    """A line for each command, option and choice in what is sent to Discord, and for each thing that it allows."""
    path = f"{path}/{node['name']}"
    yield f"{path} type {node['type']}"
    if "options" not in node and node["type"] > 2 and not node.get("required") and path.count("/") > 1:
        yield f"{path} optional"
    yield from (f"{path} choice {choice['value']}" for choice in node.get("choices", []))
    for allowed in ("channel_types", "contexts", "integration_types"):
        yield from (f"{path} {allowed} {value}" for value in node.get(allowed) or [])
    for option in node.get("options", []):
        yield from offered(option, path)


def required(lines):
    options = {line.partition(" type ")[0] for line in lines if line.count("/") > 1 and " type " in line}
    subcommands = {line.partition(" type ")[0] for line in lines if line.endswith((" type 1", " type 2"))}
    return {option for option in options - subcommands if f"{option} optional" not in lines}


@pytest.fixture
async def bot(services, store):
    async with Purrview(services, store, reads_messages=True) as bot:
        with mock.patch.object(bot.tree, "sync"):
            await bot.setup_hook()
        yield bot


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
async def test_every_command_option_and_choice_stays_and_needs_nothing_more(bot, release):
    released = set(lines_of(release, "commands.txt"))
    present = {line for command in bot.tree.get_commands() for line in offered(command.to_dict(bot.tree))}
    assert released - present == set()
    newly_required = required(present) - required(released)
    assert [option for option in newly_required if f"{option.rpartition('/')[0]} type 1" in released] == []


async def test_every_button_on_an_old_message_has_one_handler(bot):
    templates = bot._connection._view_store._dynamic_items
    handlers = {name: sum(bool(template.fullmatch(name)) for template in templates) for name in CUSTOM_IDS}
    assert handlers == dict.fromkeys(CUSTOM_IDS, 1)


def test_every_setting_is_still_read(tmp_path):
    trustme.CA().cert_pem.write_to_path(tmp_path / "ca.pem")
    settings = SETTINGS | {"SSL_CERT_FILE": str(tmp_path / "ca.pem")}
    assert Settings.from_text(settings).model_fields_set >= {name.lower() for name in settings}


@pytest.mark.parametrize("line", COMMAND_LINES, ids=" ".join)
def test_every_command_line_still_parses(line):
    program = typer.main.get_command(cli.app)
    assert "--version" in [flag for parameter in program.params for flag in parameter.opts]
    assert program.commands[line[0]].make_context(line[0], line[1:]).args == []


async def test_both_routes_answer_with_their_keys_and_every_metric_keeps_its_labels(store):
    series = []
    for constant, (name, *labels) in METRICS.items():
        if labels:
            getattr(metrics, constant).labels(**dict.fromkeys(labels, "x"))
        series.append(name + ("{" + ",".join(f'{label}="x"' for label in sorted(labels)) + "}" if labels else ""))
    async with (
        serve_health("127.0.0.1", port := free_port(), lambda: True, store.database),
        aiohttp.ClientSession(f"http://127.0.0.1:{port}", raise_for_status=True) as http,
    ):
        health = await (await http.get("/healthz")).json()
        scraped = await (await http.get("/metrics")).text()
    assert health.items() >= {"gateway": True, "database": True}.items()
    assert [name for name in series if f"\n{name} " not in scraped] == []
