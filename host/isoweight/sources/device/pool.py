"""Several like devices as one source."""

import threading
from collections.abc import Sequence

from isoweight.core.batch import Batch, Generator, Pulse, Tally
from isoweight.sources.device.driver import WrongAnswer
from isoweight.sources.device.recording import Recorder
from isoweight.sources.device.source import DeviceSource
from isoweight_models.errors import DeviceError, InputError


class DevicePool:
    """A batch runs on whichever device is free, and on another if that one dies.

    A batch's tally depends on the device only through its lanes' wirings. So if they all have as
    many lanes, or only stream, the result is that of the first device alone.
    It owns the devices and the recorder. `failures` are those of devices that never opened.
    """

    def __init__(
        self, devices: Sequence[DeviceSource], failures: Sequence[DeviceError] = ()
    ) -> None:
        first = devices[0]
        for other in devices[1:]:
            if _nature(other) != _nature(first):
                raise InputError(
                    f"{first.name} and {other.name} were built with different cores, "
                    "so they can't share a run"
                )
        self.name = ",".join(device.name for device in devices)
        self.slots = len(devices)
        self.shapes = first.shapes
        self._devices = devices
        self._recorder: Recorder | None = None
        self._failures = list(failures)
        self._free = list(devices)
        self._alive = len(devices)
        self._change = threading.Condition()

    def record_to(self, recorder: Recorder) -> None:
        self._recorder = recorder
        for device in self._devices:
            device.recorder = recorder

    @property
    def notices(self) -> Sequence[str]:
        survived = self._failures if self._alive else self._failures[:-1]
        notices = [f"carried on without a device: {error}" for error in survived]
        if len({device.wirings for device in self._devices}) > 1:
            notices.append("the devices' lanes differ, so the same seed won't repeat this run")
        return [*notices, *(notice for device in self._devices for notice in device.notices)]

    def run(self, batch: Batch, pulse: Pulse) -> Tally:
        while True:
            with self._change:
                self._change.wait_for(lambda: self._free or not self._alive)
                if not self._alive:
                    raise self._failures[-1]
                device = self._free.pop(0)
            failure = None
            try:
                return device.run(batch, pulse)
            except WrongAnswer:
                raise  # its earlier tallies are in doubt too, so the run must not go on
            except DeviceError as error:
                failure = error
            finally:
                with self._change:
                    if failure is None:
                        self._free.append(device)
                    else:
                        self._failures.append(failure)
                        self._alive -= 1
                    self._change.notify_all()

    def close(self) -> None:
        for device in self._devices:
            device.close()
        if self._recorder is not None:
            self._recorder.close()


def _nature(device: DeviceSource) -> object:
    return device.identity.sampler, set(device.shapes) - {Generator.DELAY, Generator.RANKED}
