"""Calls into the library: one at a time, with exceptions for statuses, and heeding Ctrl-C."""

import re
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from . import _library
from ._errors import BadInput, EnvironmentFailure, Error, NotConverged
from ._library import library

lock = threading.RLock()

_EXCEPTIONS: dict[int, type[Error]] = {
    _library.NOT_CONVERGED: NotConverged,
    _library.BAD_INPUT: BadInput,
    _library.ENVIRONMENT: EnvironmentFailure,
}

# An exception cannot pass through C. It waits here, while the library is asked to stop.
_pending: list[BaseException] = []

wants_to_stop = _library.InterruptCallback(lambda _context: bool(_pending))


def deferring(function: Callable[..., object]) -> Callable[..., None]:
    """Makes a function safe to run while the library is at work."""

    def safe(*arguments: object) -> None:
        try:
            function(*arguments)
        except BaseException as exception:
            _pending.append(exception)

    return safe


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Python runs a signal's handler when the library calls back, to ask whether to stop."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, deferring(handler))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def call(function: Callable[..., int], *arguments: Any) -> None:
    with lock:
        with _interrupts_deferred():
            status = function(*arguments)
        if _pending:
            exception = _pending[0]
            _pending.clear()
            raise exception
        if status == _library.INTERRUPTED:
            raise KeyboardInterrupt("on another rank")
        if status != _library.OK:
            message = library.riesz_error().decode(errors="replace")
            error = _EXCEPTIONS[status](re.sub(r"^riesz_\w+: ", "", message))  # less C's name
            error.is_local = bool(library.riesz_error_is_local())
            raise error


def c_text(text: str | bytes) -> bytes:
    encoded = text.encode() if isinstance(text, str) else text
    if b"\0" in encoded:
        raise BadInput(f"{text!r} has a zero byte in it")
    return encoded
