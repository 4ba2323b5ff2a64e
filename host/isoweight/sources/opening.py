"""Opens the source that a run was told to use, and closes it afterwards."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING

from isoweight.core.problem import Problem
from isoweight_models.errors import InputError
from isoweight_models.support.messages import argument

if TYPE_CHECKING:
    from isoweight.core.batch import Source


@dataclass(frozen=True)
class SourceChoice:
    """Where batches are to run."""

    sources: tuple[str, ...] = ("cpu",)
    on_chip: bool = False
    record: str | None = None
    workers: int | None = None
    scheduler: str | None = None
    conditional: bool | None = None
    """Whether a device is to use its conditional generator. None leaves that to the device."""

    def __post_init__(self) -> None:
        if not self.sources or ("cpu" in self.sources and len(self.sources) > 1):
            raise InputError(f"{argument('source')} is either cpu, or one or more devices")
        if self.workers is not None and self.workers < 1:
            raise InputError(f"{argument('workers')} must be at least 1, not {self.workers}")
        if self.device and self.scheduler:
            raise InputError(
                f"{argument('scheduler')} runs batches on CPUs, so it can't go with a device"
            )
        for flag, given in ((argument("on_chip"), self.on_chip), (argument("record"), self.record)):
            if given and not self.device:
                raise InputError(
                    f"{flag} needs a device: give {argument('source', 'sim')}, a port or a URL"
                )

    @property
    def device(self) -> bool:
        return self.sources != ("cpu",)

    @property
    def name(self) -> str:
        return "cluster" if self.scheduler else ",".join(self.sources)

    def check_serves(self, method: str) -> None:
        if self.device and method in ("exact", "biased", "crude", "splitting"):
            raise InputError(
                f"{argument('method', method)} runs on the CPU alone: leave out "
                f"{argument('source')}"
            )

    def open(self, problem: Problem, stack: ExitStack) -> Source:
        source: Source
        if self.device:
            from isoweight.sources.device.opening import open_devices

            source = open_devices(
                self.sources,
                problem,
                on_chip=self.on_chip,
                record=self.record,
                conditional=self.conditional,
            )
        elif self.scheduler:
            from isoweight.sources.cluster import ClusterSource

            source = ClusterSource(problem, self.scheduler)
        else:
            from isoweight.sources.cpu import CpuSource

            source = CpuSource(problem, self.workers)
        stack.callback(source.close)
        return source
