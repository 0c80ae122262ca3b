from importlib import import_module

import pytest
from alembic.operations import Operations
from alembic.runtime.migration import MigrationContext

from bot.domain import Case, Finding, MessageRef, Reason

GUILD = 1
PLAIN = b"PVMD\x01" + bytes(40)
FLAGGED = b"PVMD\x02" + bytes(40)
OLD_HASHES = b"PVMD\x01".ljust(224)


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    return request.getfixturevalue(f"{request.param}_url")


def upgrade(connection):
    with Operations.context(MigrationContext.configure(connection)):
        import_module("bot.storage.migrations.versions.0005_signature_facts").upgrade()


async def test_entries_and_open_cases_of_an_earlier_release_learn_that_they_were_flagged(store):
    reasons = {"flagged": Reason.CERTAIN, "scam": Reason.REPORTED, "old": Reason.FLAGGED}
    findings = tuple(Finding(name, 1, reason, name) for name, reason in reasons.items())
    ref = MessageRef(GUILD, 2, 3)
    await store.signatures.add(GUILD, {"flagged": PLAIN, "scam": PLAIN, "old": OLD_HASHES})
    await store.signatures.add(GUILD + 1, {"flagged": PLAIN})
    async with store.database.transaction() as connection:
        await store.cases.save(connection, Case(ref, 7, 0, findings))
        await store.marks.block(connection, ref, findings, 9)
        await connection.run_sync(upgrade)

    expected = {"flagged": FLAGGED, "scam": PLAIN, "old": OLD_HASHES}
    assert await store.marks.entry_signatures(GUILD, reasons) == expected
    assert await store.signatures.of(GUILD, reasons) == expected
    assert await store.signatures.of(GUILD + 1, reasons) == {"flagged": PLAIN}
