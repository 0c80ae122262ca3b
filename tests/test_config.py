import locale
import logging
import os
import re
from pathlib import Path
from unittest import mock

import pytest

from bot import config, envfile
from bot.config import Settings
from bot.envfile import ConfigError
from bot.logs import OneLine
from bot.net.proxy import Proxies

ROOT = Path(__file__).parents[1]


def load(tmp_path, content, **environment):
    (tmp_path / ".env").write_bytes(content if isinstance(content, bytes) else content.encode())
    return Settings.from_text(envfile.read(tmp_path / ".env"), environment)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_env_files_open_however_they_were_saved(tmp_path, encoding, newline):
    text = "DISCORD_TOKEN=abc\n# a comment\n\nDATA_DIR=café\nHEALTH_PORT=\n".replace("\n", newline)
    settings = load(tmp_path, text.encode(encoding))
    assert (settings.discord_token.get_secret_value(), settings.data_dir.name, settings.health_port) == (
        "abc",
        "café",
        None,
    )


@pytest.mark.parametrize(
    "line",
    [
        *('DISCORD_TOKEN="a$b.c"', "DISCORD_TOKEN='a$b.c'", "DISCORD_TOKEN=\u201ca$b.c\u201d", "discord_token=a$b.c"),
        *("export DISCORD_TOKEN=a$b.c", "  DISCORD_TOKEN = a$b.c  # mine", "DISCORD_TOKEN=Bot a$b.c"),
    ],
)
def test_a_token_is_read_however_it_was_written(tmp_path, line):
    assert load(tmp_path, line).discord_token.get_secret_value() == "a$b.c"


def test_a_code_page_is_read_on_a_machine_that_uses_it_and_never_guessed(tmp_path, monkeypatch):
    monkeypatch.setattr(locale, "getencoding", lambda: "cp1251")
    assert load(tmp_path, "DATA_DIR=кот".encode("cp1251")).data_dir.name == "кот"
    monkeypatch.setattr(locale, "getencoding", lambda: "utf-8")
    assert load(tmp_path, b"# caf\xe9\n" + "DATA_DIR=café".encode()).data_dir.name == "café"
    with pytest.raises(ConfigError, match="DATA_DIR has characters in an unknown encoding"):
        load(tmp_path, "DATA_DIR=кот".encode("cp1251"))


@pytest.mark.parametrize("quote", ["", '"', "'"])
def test_a_windows_path_keeps_its_backslashes(tmp_path, quote):
    assert str(load(tmp_path, rf"DATA_DIR={quote}C:\new\table b{quote}").data_dir) == r"C:\new\table b"


def test_the_environment_wins_unless_its_value_is_empty(tmp_path):
    settings = load(tmp_path, "LOG_LEVEL=debug\nHEALTH_PORT=1", LOG_LEVEL="", HEALTH_PORT="2")
    assert (settings.log_level, settings.health_port) == ("DEBUG", 2)


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ("SHARD_COUNT=hunter2", "SHARD_COUNT should be a whole number"),
        ("HEALTH_PORT=70000", "HEALTH_PORT should be a port"),
        ("LOG_LEVEL=hunter2", "LOG_LEVEL should be DEBUG"),
        ("DISCORD_TOKEN=hunter2 and more", "DISCORD_TOKEN should be"),
        ("DATABASE_URL=mysql://me:hunter2@db/x", "DATABASE_URL should be postgresql://"),
        ("DATABASE_URL=postgres://me:hunter2/x@db/x", "DATABASE_URL should be postgresql://"),
        ("DATABASE_URL=postgres://me:5/hunter2@db/x", "write / as %2F"),
        ("DATABASE_URL=postgres://me:[hunter2]@db/x", "as %5B"),
        ("DATABASE_URL=sqlite:///:memory:", "a file, not :memory:"),
        ("HTTPS_PROXY=socks5://me:hunter2@proxy:1080", "HTTPS_PROXY should be http://.*SOCKS"),
        ("HTTP_PROXY=http://me:hunter2/x@proxy", "HTTP_PROXY should be http://"),
        ("SSL_CERT_FILE=hunter2.pem", "SSL_CERT_FILE should be the path"),
        ("MEMORY_LIMIT_MB=64", "MEMORY_LIMIT_MB should be a whole number of megabytes, 200 or more"),
        ("PRIVACY_POLICY_URL=javascript:hunter2", "PRIVACY_POLICY_URL should be an http"),
        ("DANBOORU_USER_ID=hunter2", "DANBOORU_USER_ID should be the number"),
        ("SHARD_IDS=0", "SHARD_IDS needs SHARD_COUNT"),
        ("SHARD_COUNT=2\nSHARD_IDS=1-2", "below SHARD_COUNT"),
        ('A=1\n\nDISCORD_TOKEN="hunter2', "Line 3 of .env"),
        ("hunter2", "Line 1 of .env"),
        (b"A=1\n" + "B=hunter2".encode("utf-16"), "mixes two encodings"),
    ],
)
def test_a_bad_value_names_its_setting_and_never_itself(tmp_path, content, named):
    with pytest.raises(ConfigError, match=named) as raised:
        load(tmp_path, content)
    assert "hunter2" not in str(raised.value)


def test_a_process_serves_its_own_shards_and_takes_their_share(tmp_path):
    settings = load(tmp_path, "SHARD_COUNT=8\nSHARD_IDS=[0, 2-4]")
    assert [shard for shard in range(8) if settings.serves(shard << 22)] == [0, 2, 3, 4]
    assert settings.share == 0.5


def test_saving_a_token_keeps_the_other_lines_and_hides_the_file(tmp_path):
    (path := tmp_path / ".env").write_text("# mine\nexport DISCORD_TOKEN=\nLOG_LEVEL=debug", "utf-16")
    envfile.write(path, "DISCORD_TOKEN", "abc")
    assert path.read_text() == "# mine\nDISCORD_TOKEN=abc\nLOG_LEVEL=debug"
    assert os.name == "nt" or path.stat().st_mode & 0o777 == 0o600


def test_the_example_and_the_manual_name_every_setting_and_the_example_sets_none():
    for file in (".env.example", "docs/settings.md"):
        assert {name.upper() for name in Settings.model_fields} <= set(
            re.findall(r"\w+", (ROOT / file).read_text("utf-8"))
        )
    assert envfile.read(ROOT / ".env.example") == {}


def test_a_log_event_is_one_line_without_secrets_or_terminal_codes(tmp_path):
    secrets = load(tmp_path, "SAUCENAO_API_KEY=hunter2\nDATABASE_URL=postgres://me:swordfish@db/x").secrets()
    error = ValueError("hunter2\nme:swordfish@db")
    record = logging.LogRecord("bot", logging.ERROR, "", 0, "saw %s", ("\x1b[2J\n",), (ValueError, error, None))
    line = OneLine(secrets).format(record)
    assert line.isprintable()
    assert "ValueError" in line
    assert not re.search("hunter2|swordfish", line)


def test_a_token_that_cannot_be_saved_is_left_nowhere(tmp_path):
    (tmp_path / ".env").mkdir()
    with pytest.raises(ConfigError, match="Cannot write"):
        envfile.write(tmp_path / ".env", "DISCORD_TOKEN", "abc")
    assert [path.name for path in tmp_path.rglob("*")] == [".env"]


def test_a_proxys_password_is_a_secret(tmp_path):
    settings = load(tmp_path, "HTTPS_PROXY=me:hun@ter2@proxy:3128")
    record = logging.makeLogRecord({"msg": "via http://me:hun%40ter2@proxy or me:hun@ter2@proxy"})
    assert "ter2" not in OneLine(settings.secrets()).format(record) + repr(settings)


@pytest.mark.parametrize(
    ("environment", "proxy"),
    [
        ({}, "http://file.test:3128"),
        ({"HTTPS_PROXY": "", "SSL_CERT_FILE": "left over from another program"}, "http://file.test:3128"),
        ({"https_proxy": "http://lower.test"}, "http://lower.test"),
        ({"HTTPS_PROXY": "socks5://other.test", "no_proxy": "*"}, "None"),
    ],
)
def test_a_proxy_comes_from_the_environment_in_either_case_or_from_the_file(tmp_path, monkeypatch, environment, proxy):
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".env").write_text("HTTPS_PROXY=file.test:3128")
    with mock.patch.dict(os.environ, environment, clear=True):
        Settings.load()
        assert str(Proxies.from_environment().by_scheme.get("https")) == proxy


@pytest.mark.parametrize(
    ("installed", "database_in", "chosen"),
    [(True, None, "user"), (False, None, "beside"), (False, "user", "user"), (True, "beside", "beside")],
)
def test_data_stays_where_it_is_and_starts_beside_code_that_is_not_installed(
    tmp_path, monkeypatch, installed, database_in, chosen
):
    monkeypatch.setattr(config, "DATA_BESIDE_CODE", tmp_path / "beside")
    monkeypatch.setattr(config, "user_data_path", lambda *_, **__: tmp_path / "user")
    monkeypatch.setattr(config, "distributions", lambda name: [name] * installed)
    if database_in:
        (tmp_path / database_in).mkdir()
        (tmp_path / database_in / "purrview.db").touch()
    assert Settings().data_dir == tmp_path / chosen


@pytest.mark.parametrize("sign", ["P_SERVER_UUID", "HOME"])
def test_on_a_game_panel_data_stays_beside_the_code_even_if_it_was_installed(tmp_path, monkeypatch, sign):
    (tmp_path / "run.py").touch()
    monkeypatch.setattr(config, "DATA_BESIDE_CODE", tmp_path / "data")
    monkeypatch.setattr(config, "user_data_path", lambda *_, **__: tmp_path / "user")
    assert Settings().data_dir == tmp_path / "user"
    monkeypatch.setenv(sign, str(tmp_path))
    assert Settings().data_dir == tmp_path / "data"


@pytest.mark.parametrize(("text", "megabytes"), [("320", 320), ("512m", 512), ("512 MiB", 512), ("1.5 GB", 1500)])
def test_a_memory_limit_may_have_a_unit(tmp_path, text, megabytes):
    assert load(tmp_path, f"MEMORY_LIMIT_MB={text}").memory_limit_mb == megabytes
