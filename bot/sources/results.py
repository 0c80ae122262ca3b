"""What a search has found, at its end or on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from bot.clients.matches import Match
from bot.errors import PurrviewError
from bot.i18n import message
from bot.sources.merge import merge


@dataclass(frozen=True)
class SearchResults:
    """The merged matches for one picture, and how each engine fared."""

    matches: tuple[Match, ...]
    answered: tuple[str, ...]  # engines, by name
    failures: tuple[str, ...]  # a sentence for each engine that failed, which names it
    more: bool  # whether asking again could find more
    withheld: int = 0
    on_other_sites: int = 0
    notes: tuple[str, ...] = ()  # sentences on how the search was made
    awaited: tuple[str, ...] = ()  # engines that have yet to answer


@dataclass
class RunningSearch:
    """One search under way."""

    site: str | None
    earlier: Sequence[Match] = ()  # kept even if the engine that found them now fails
    outcomes: dict[str, list[Match] | PurrviewError | None] = field(default_factory=dict)  # None while it is awaited
    notes: list[str] = field(default_factory=list)
    spared: bool = False  # whether an engine that could help was not asked
    forbidden: list[Match] = field(default_factory=list)  # however doubtful, so that no other engine links them

    def note(self, sentence: str) -> None:
        """Add a sentence on how the search was made, once."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def results(self) -> SearchResults:
        """What has been found so far."""
        matches: list[Match] = []
        answered = []
        failures = []
        awaited = []
        for engine, outcome in self.outcomes.items():
            if outcome is None:
                awaited.append(engine)
            elif isinstance(outcome, PurrviewError):
                failures.append(_naming_engine(engine, outcome))
            else:
                answered.append(engine)
                matches += outcome

        merged = merge([*matches, *self.earlier, *self.forbidden])
        wanted = tuple(match for match in merged if self.site in (None, match.site))
        return SearchResults(
            matches=wanted,
            answered=tuple(answered),
            failures=tuple(failures),
            more=bool(self.spared or failures or awaited),
            on_other_sites=len(merged) - len(wanted),
            notes=tuple(self.notes),
            awaited=tuple(awaited),
        )


def _naming_engine(engine: str, error: PurrviewError) -> str:
    if engine in error.message:
        return error.message
    return message("{engine} could not be asked. {reason}", engine=engine, reason=error.message)
