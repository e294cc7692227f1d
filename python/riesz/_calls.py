"""Calls into the library: one at a time, with exceptions for statuses, and heeding signals."""

import re
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from . import _library
from ._errors import BadInput, EnvironmentFailure, Error, NotConverged
from ._library import library

lock = threading.RLock()

_SIGNALS = tuple(signal.valid_signals())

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
def _handler_deferred(number: int, handler: Callable[..., object]) -> Iterator[None]:
    deferred = deferring(handler)
    signal.signal(number, deferred)
    try:
        yield
    finally:
        if signal.getsignal(number) is deferred:  # a handler may have put another in its place
            signal.signal(number, handler)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Python runs a signal's handler when the library calls back, to ask whether to stop."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                if callable(handler := signal.getsignal(number)):
                    stack.enter_context(_handler_deferred(number, handler))
        yield


def _raise_pending() -> None:
    """Raises the exceptions that have waited, each later one while the one before is handled."""
    if _pending:
        try:
            raise _pending.pop(0)
        finally:
            _raise_pending()


def call(function: Callable[..., int], *arguments: Any) -> None:
    with lock:
        try:
            with _signals_deferred():
                status = function(*arguments)
        finally:
            _raise_pending()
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
