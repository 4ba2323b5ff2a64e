"""Ctrl-C in a call to PySAT."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise `KeyboardInterrupt` as usual, and leave the next Ctrl-C working.

    PySAT jumps out of a signal handler of its own. That leaves the signal blocked, and the handler
    installed and pointing into a call that has ended.
    """
    import pysolvers  # type: ignore[import-not-found]

    try:
        yield
    except pysolvers.error as error:
        handler = signal.getsignal(signal.SIGINT)
        signal.signal(signal.SIGINT, signal.SIG_DFL if handler is None else handler)
        if hasattr(signal, "pthread_sigmask"):
            signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        raise KeyboardInterrupt from error
