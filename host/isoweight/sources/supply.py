"""The one place where a run, or an analysis, gets its sources."""

from __future__ import annotations

import os
from contextlib import ExitStack
from typing import TYPE_CHECKING

from isoweight.core.problem import Problem
from isoweight.sources.opening import SourceChoice

if TYPE_CHECKING:
    from isoweight.core.batch import Source
    from isoweight.sources.checkpoint import Checkpoint
    from isoweight_models.logic.circuit import Circuit


class Supply:
    """Serves one problem at a time, since a port can't be opened twice. Close it afterwards.

    A checkpoint is tied to `subject`, and holds the batches of every problem that is opened.
    """

    def __init__(
        self,
        choice: SourceChoice,
        checkpoint: str | os.PathLike[str] | None,
        subject: Problem,
        model: str,
    ) -> None:
        self.choice = choice
        self.used = False
        """Whether any source has been opened."""
        self._stack = ExitStack()
        self._open: tuple[str, Source, Source] | None = None
        self._notices: list[str] = []
        self._path = checkpoint
        self._parts: list[Circuit] = []
        self._journal: Checkpoint | None = None
        if checkpoint is not None:
            from isoweight.sources import checkpoint as checkpoints

            self._journal = checkpoints.Checkpoint(checkpoint, subject, model)

    def open(self, problem: Problem) -> Source:
        """This closes the source of any other problem."""
        if self._open is None or self._open[0] != problem.digest:
            self._release()
            source = served = self._choice_for(problem).open(problem, self._stack)
            if self._journal is not None:
                from isoweight.sources.checkpoint import CheckpointedSource

                served = CheckpointedSource(source, problem, self._journal)
            self._open, self.used = (problem.digest, source, served), True
        return self._open[2]

    def holds_only(self, part: Circuit) -> None:
        """The device holds this part of the system, so any other circuit goes to the CPU."""
        self._parts.append(part)

    @property
    def notices(self) -> list[str]:
        reused = self._journal.reused if self._journal else 0
        resumed = [f"resumed: {reused:,} samples came from {self._path}"] if reused else []
        return [*resumed, *self._notices, *self._own_notices()]

    def close(self) -> None:
        try:
            self._release()
        finally:
            if self._journal is not None:
                self._journal.close()

    def _choice_for(self, problem: Problem) -> SourceChoice:
        if not self._parts or problem.circuit in self._parts:
            return self.choice
        self._notices.append(
            f"{self.choice.name} holds only the hard part, so the CPU drew masks of the whole"
        )
        return SourceChoice(workers=self.choice.workers)

    def _own_notices(self) -> list[str]:
        return list(getattr(self._open[1], "notices", ())) if self._open else []

    def _release(self) -> None:
        try:
            self._stack.close()
        finally:
            self._notices += self._own_notices()
            self._open = None
