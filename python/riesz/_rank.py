"""One of the ranks that _ranks.py starts: it makes the calls that the script sends."""

import contextlib
import ctypes
import os
import sys
import warnings
from multiprocessing.connection import Client, Connection
from typing import Any

from . import _library
from ._calls import call
from ._errors import Error, FormWarning
from ._library import library
from ._problem import Problem
from ._ranks import RANK_SCRIPT


def launch(count: int, address: str) -> None:
    script = RANK_SCRIPT.format(path=sys.path, call=f"serve({address!r})")
    words = [os.fsencode(word) for word in (sys.executable, "-c", script)]
    try:
        call(library.riesz_launch, count, (ctypes.c_char_p * 4)(*words, None))
    except Error as error:
        sys.exit(f"riesz: {error}")


class _Rank:
    def __init__(self, script: Connection) -> None:
        self.script = script
        self.problem: Problem | None = None
        # While a call is under way, the script sends nothing but the request to stop.
        self.wants_to_stop = _library.InterruptCallback(lambda _context: script.poll())

    def answer(self, folder: str, name: str, arguments: Any, options: Any) -> object:
        os.chdir(folder)
        if self.problem is None:
            self.problem = Problem(
                *arguments, **options, progress=lambda line: self.script.send(("progress", line))
            )
            library.riesz_set_interrupt(self.problem._handle, self.wants_to_stop, None)
            return None
        member = getattr(self.problem, name)
        return member(*arguments, **options) if callable(member) else member


def serve(address: str) -> None:
    warnings.simplefilter("ignore", FormWarning)  # the script finds them in the report
    with Client(address) as script, contextlib.suppress(EOFError, ConnectionError):
        script.send(int(os.environ.get("PMIX_RANK") or os.environ["PMI_RANK"]))
        rank = _Rank(script)
        while True:
            request = script.recv()
            if request is None:  # a request to stop, whose call has ended
                continue
            try:
                script.send(("result", rank.answer(*request)))
            except (Exception, KeyboardInterrupt) as error:
                script.send(("error", error))
