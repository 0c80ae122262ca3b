"""Reading a long list a page at a time, at a cost that does not grow with the list."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Page[T]:
    """Some items of a list. How many pages there are is not known, since counting takes longer as a list grows."""

    items: tuple[T, ...]
    number: int  # from 0
    has_next: bool

    @property
    def known_pages(self) -> int:
        """How many pages there are at least."""
        return self.number + 1 + self.has_next
