"""Puts a virtual board behind a TCP port or a pseudo-terminal."""

import os
import select
import socket
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, Self

from isoweight_models.errors import DeviceError, InputError
from isoweight_models.support.messages import argument
from isoweight_sim.virtual_board import VirtualBoard

LOOPBACK = "127.0.0.1"
_CHUNK = 1 << 16
_POLL_SECONDS = 0.1


class Server:
    """Serves one host at a time. Like a real board, it keeps its state from one to the next.

    `listen` is `HOST:PORT`, or a port alone for the loopback interface; port 0 is any free one.
    None asks for a pseudo-terminal. `address` is then what to give to `--source`.
    """

    def __init__(self, board: VirtualBoard, listen: str | None = "0") -> None:
        self._board = board
        self._stopping = threading.Event()
        self._resources = ExitStack()
        self._listener: socket.socket | None = None
        self.address = self._open_terminal() if listen is None else self._listen(listen)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._resources.close()

    def stop(self) -> None:
        """Make `serve` return. Call it from another thread."""
        self._stopping.set()

    def serve(self) -> None:
        if self._listener is None:
            fd = self._terminal
            self._relay(fd, lambda size: os.read(fd, size), lambda data: os.write(fd, data))
            return
        while not self._stopping.is_set():
            if select.select([self._listener], [], [], _POLL_SECONDS)[0]:
                with suppress(OSError), self._listener.accept()[0] as host:
                    host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    host.setblocking(False)
                    self._relay(host, host.recv, host.send)

    def _relay(
        self, channel: Any, read: Callable[[int], bytes], write: Callable[[bytes], int]
    ) -> None:
        unsent = b""
        while not self._stopping.is_set():
            # The board's clock stops while the host isn't reading, so the backlog stays small.
            running = not self._board.idle and len(unsent) < _CHUNK
            readable, writable, _ = select.select(
                [channel], [channel] if unsent else [], [], 0 if running else _POLL_SECONDS
            )
            data = read(_CHUNK) if readable else b""
            if readable and not data:
                return
            if writable:
                unsent = unsent[write(unsent) :]
            if data or running:
                # As on a UART, what a host that never reads is sent gets lost.
                unsent = (unsent + self._board.exchange(data))[-64 * _CHUNK :]

    def _listen(self, listen: str) -> str:
        host, port = parse_address(listen)
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            listener = socket.create_server((host, port), family=family)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise DeviceError(f"cannot listen on {listen}: {cause}") from error
        self._listener = self._resources.enter_context(listener)
        return f"socket://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"

    def _open_terminal(self) -> str:
        if not hasattr(os, "openpty"):
            raise InputError(f"this system has no pseudo-terminals: use {argument('listen')}")
        import tty

        # Holding the host's end open too keeps the terminal alive between hosts.
        self._terminal, far_end = os.openpty()
        self._resources.callback(os.close, self._terminal)
        self._resources.callback(os.close, far_end)
        tty.setraw(far_end)
        os.set_blocking(self._terminal, False)
        return os.ttyname(far_end)


def parse_address(listen: str) -> tuple[str, int]:
    host, _, port = listen.rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) < 6 and int(port) < 2**16):
        raise InputError(
            f"{argument('listen')} takes HOST:PORT or a port from 0 to 65535, not {listen!r}"
        )
    return host.strip("[]") or LOOPBACK, int(port)
