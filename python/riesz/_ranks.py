"""Ranks that a script starts for one problem, and to which it sends that problem's calls.

Each rank is a Python process that runs _rank.py. It is connected to the script by a socket in a
private folder, so all ranks are on the script's machine.
"""

import os
import pickle
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection, wait
from typing import Any, cast

from ._errors import BadInput, EnvironmentFailure

# With the script's own path, and not one that starts at the working directory.
RANK_SCRIPT = "import sys; sys.path[:] = {path!r}; from riesz import _rank; _rank.{call}"


class Ranks:
    def __init__(self, count: int, progress: Callable[[str], object] | None) -> None:
        self._progress = progress
        self._lock = threading.RLock()
        self._is_at_work = False
        self._connections: list[Connection] = []
        with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
            address = os.path.join(folder, "ranks")
            listener.bind(address)
            listener.listen(count)
            listener.settimeout(0.1)
            script = RANK_SCRIPT.format(path=sys.path, call=f"launch({count}, {address!r})")
            # In a session of its own, so that Ctrl-C reaches the script alone.
            self._launcher = subprocess.Popen(
                [sys.executable, "-c", script], stdin=subprocess.DEVNULL, start_new_session=True
            )
            try:
                self._accept(listener, count)
            except BaseException:
                self._abort()
                raise

    def _accept(self, listener: socket.socket, count: int) -> None:
        while len(self._connections) < count:
            try:
                self._connections.append(Connection(listener.accept()[0].detach()))
            except TimeoutError:
                if self._launcher.poll() is not None:
                    raise EnvironmentFailure(
                        f"the launcher could not start {count} ranks"
                    ) from None
        self._connections.sort(key=lambda connection: connection.recv())  # each sends its rank

    def close(self) -> None:
        """A rank ends when its connection does."""
        for connection in self._connections:
            connection.close()
        self._connections = []
        self._launcher.wait()

    def _abort(self) -> None:
        self._launcher.terminate()
        self.close()

    def call(self, name: str, *arguments: object, **options: object) -> list[Any]:
        """Calls a method of the problem, or reads an attribute. Returns each rank's result."""
        with self._lock:
            if not self._connections:
                raise BadInput("the problem is closed")
            if self._is_at_work:
                raise BadInput(
                    "the problem is in the middle of another call, so its callbacks cannot use it"
                )
            request = pickle.dumps((os.getcwd(), name, arguments, options))
            self._is_at_work = True
            try:
                results, errors = self._exchange(request)
            except BaseException as error:  # the ranks are out of step
                self._abort()
                if isinstance(error, EOFError | ConnectionError):
                    raise EnvironmentFailure("a rank has died, so the problem is closed") from None
                raise
            finally:
                self._is_at_work = False
        if errors:
            raise errors[0]
        return results

    def _exchange(self, request: bytes) -> tuple[list[Any], list[BaseException]]:
        """An exception in the script, such as Ctrl-C's, first asks the ranks to stop."""
        for connection in self._connections:
            connection.send_bytes(request)
        results: dict[Connection, Any] = {}
        errors: list[BaseException] = []
        while busy := [c for c in self._connections if c not in results]:
            try:
                connection = cast(Connection, wait(busy)[0])
            except BaseException as error:
                if errors:
                    raise
                self._stop(errors, error)
                continue
            kind, value = connection.recv()
            if kind == "progress":
                self._show(value, errors)
                continue
            if kind == "error" and getattr(value, "is_local", False):
                raise value
            if kind == "error":
                errors.append(value)
            results[connection] = value
        return [results[connection] for connection in self._connections], errors

    def _show(self, line: str, errors: list[BaseException]) -> None:
        try:
            if self._progress and not errors:
                self._progress(line)
        except BaseException as error:
            self._stop(errors, error)

    def _stop(self, errors: list[BaseException], cause: BaseException) -> None:
        errors.append(cause)
        for connection in self._connections:
            connection.send(None)
