"""All the repositories over one database."""

from collections.abc import Callable, Collection

from bot.storage.audit_log import AuditLog
from bot.storage.autosource import Autosource
from bot.storage.case_lists import CaseLists
from bot.storage.cases import Cases
from bot.storage.database import Database
from bot.storage.decisions import Decisions
from bot.storage.gaps import Gaps
from bot.storage.imports import Imports
from bot.storage.incidents import Incidents
from bot.storage.marks import Marks
from bot.storage.members import Appeals, Notices, Reporters
from bot.storage.open_commands import OpenCommands
from bot.storage.retention import Retention
from bot.storage.schema import migrate
from bot.storage.servers import Servers
from bot.storage.signatures import Signatures
from bot.storage.uploads import Uploads


class Store:
    """Each kind of record, behind the class that reads and writes it."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self.autosource = Autosource(database)
        self.cases = Cases(database)
        self.appeals = Appeals(database)
        self.audit_log = AuditLog(database)
        self.case_lists = CaseLists(database)
        self.decisions = Decisions(database)
        self.signatures = Signatures(database)
        self.imports = Imports(database)
        self.incidents = Incidents(database, self.cases)
        self.notices = Notices(database)
        self.reporters = Reporters(database)
        self.gaps = Gaps(database)
        self.marks = Marks(database)
        self.open_commands = OpenCommands(database)
        self.retention = Retention(database)
        self.servers = Servers(database)
        self.uploads = Uploads(database)

    async def open(self, ours: Callable[[int], bool]) -> None:
        """Migrate, and load the settings of the servers that are `ours`."""
        await migrate(self.database)
        await self.servers.load(ours)
        await self.autosource.load(ours)

    async def forget(self, present: Collection[int], ours: Callable[[int], bool], now: float) -> None:
        """Drop what has expired, and our servers that the bot has long been absent from."""
        await self.retention.expire(now)
        erased = await self.retention.note_presence(present, ours, now)
        for guild_id in erased:
            self.servers.forget(guild_id)
        if erased:
            await self.autosource.load(ours)
