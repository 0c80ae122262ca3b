"""What a search has found, at its end or on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from bot.clients.matches import Match
from bot.errors import PurrviewError
from bot.sources.merge import merge


@dataclass(frozen=True)
class SearchResults:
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

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def results(self) -> SearchResults:
        answers = {name: outcome for name, outcome in self.outcomes.items() if isinstance(outcome, list)}
        failures = tuple(_failure(name, o) for name, o in self.outcomes.items() if isinstance(o, PurrviewError))
        awaited = tuple(name for name, outcome in self.outcomes.items() if outcome is None)
        found = merge(match for matches in (*answers.values(), self.earlier) for match in matches)
        wanted = tuple(match for match in found if self.site in (None, match.site))
        return SearchResults(
            matches=wanted,
            answered=tuple(answers),
            failures=failures,
            more=bool(self.spared or failures or awaited),
            on_other_sites=len(found) - len(wanted),
            notes=tuple(self.notes),
            awaited=awaited,
        )


def _failure(engine: str, error: PurrviewError) -> str:
    return str(error) if engine in str(error) else f"{engine}: {error}"
