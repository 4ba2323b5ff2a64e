"""A time limit for searches that may have no quick answer."""

import math
import time

from isoweight_models.errors import InputError, ToolError
from isoweight_models.support.messages import argument


class OutOfTime(ToolError):
    pass


class Deadline:
    def __init__(self, seconds: float | None) -> None:
        if seconds is not None and not seconds > 0:
            raise InputError(f"the time limit must be above 0, not {seconds}")
        self._seconds = math.inf if seconds is None else seconds
        self._start = time.monotonic()

    def tick(self) -> None:
        if time.monotonic() - self._start > self._seconds:
            raise OutOfTime(
                f"no answer within {self._seconds:g} s; raise {argument('max_seconds')}"
            )
