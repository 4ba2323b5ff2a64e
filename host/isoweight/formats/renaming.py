"""Makes names legal in another format, and keeps them distinct."""

from collections import Counter
from collections.abc import Callable, Iterable

from isoweight_models.support import limits
from isoweight_models.support.messages import quoted


class Renaming:
    """`legalise` must leave a legal name as it is, and such names are kept."""

    def __init__(self, names: Iterable[str], legalise: Callable[[str], str]) -> None:
        self._legalise = legalise
        wanted = {name: legalise(name) for name in names}
        self._taken = {name for name, legal in wanted.items() if name == legal}
        self._tries: Counter[str] = Counter()
        self.changed = {name: self.fresh(name) for name, legal in wanted.items() if name != legal}

    def __getitem__(self, name: str) -> str:
        return self.changed.get(name, name)

    def fresh(self, wish: str) -> str:
        """A legal name like `wish` that nothing else has."""
        name = stem = self._legalise(wish[: limits.NAME_LENGTH - 20])
        while name in self._taken:
            self._tries[stem] += 1
            name = f"{stem}_{self._tries[stem] + 1}"
        self._taken.add(name)
        return name

    def notices(self) -> list[str]:
        if not self.changed:
            return []
        old, new = next(iter(self.changed.items()))
        return [
            f"names were made legal, as {quoted(old)} to {quoted(new)} "
            f"({len(self.changed):,} in all); the file records the originals"
        ]
