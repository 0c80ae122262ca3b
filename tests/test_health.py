import aiohttp
import pytest

from bot.health import serve_health
from bot.storage.database import DatabaseDamaged
from tests.stage.host import free_port
from tests.storage.test_database import damaged_database


async def healthz(database, *, stalled=False):
    port = free_port()
    async with (
        serve_health("127.0.0.1", port, lambda: True, database, lambda: stalled),
        aiohttp.request("GET", f"http://127.0.0.1:{port}/healthz") as response,
    ):
        checks = await response.json()
        return response.status, [name for name, passed in checks.items() if not passed]


async def test_health_fails_while_the_queue_is_stalled(store):
    assert await healthz(store.database) == (200, [])
    assert await healthz(store.database, stalled=True) == (503, ["scanning"])


async def test_health_fails_once_the_integrity_check_has_found_damage(sqlite_url):
    database = await damaged_database(sqlite_url, "uploads")
    with pytest.raises(DatabaseDamaged):
        await database.check_integrity()
    assert await healthz(database) == (503, ["database"])
    await database.close()
