"""riesz.h, as ctypes sees it."""

import ctypes
import os
from ctypes import POINTER, c_char_p, c_double, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

OK, NOT_CONVERGED, BAD_INPUT, ENVIRONMENT, INTERRUPTED = range(5)


class Block(ctypes.Structure):
    _fields_ = [("type", c_int), ("count", c_int), ("nodes", c_void_p)]


class Group(ctypes.Structure):
    _fields_ = [("name", c_char_p), ("tag", c_int), ("count", c_int), ("elements", c_void_p)]


class Elements(ctypes.Structure):
    _fields_ = [
        ("node_count", c_int),
        ("block_count", c_int),
        ("group_count", c_int),
        ("coordinates", c_void_p),
        ("blocks", POINTER(Block)),
        ("groups", POINTER(Group)),
    ]


class Shape(ctypes.Structure):
    _fields_ = [
        (name, c_int)
        for name in ("rank", "rows", "columns", "is_complex", "size", "dim", "own_cells", "order")
    ]


ProgressCallback = ctypes.CFUNCTYPE(None, c_void_p, c_char_p)
InterruptCallback = ctypes.CFUNCTYPE(c_int, c_void_p)

_problem, _text, _status = c_void_p, c_char_p, c_int
_reals = np.ctypeslib.ndpointer(c_double, flags="C_CONTIGUOUS")
_integers = np.ctypeslib.ndpointer(c_int, flags="C_CONTIGUOUS")

# Each function's result, and then its parameters.
_PROTOTYPES: dict[str, tuple[Any, ...]] = {
    "version": (_text,),
    "error": (_text,),
    "error_is_local": (c_int,),
    "initialize": (_status, c_int, POINTER(_text)),
    "launch": (_status, c_int, POINTER(_text)),
    "create_by_handle": (_status, POINTER(c_int), POINTER(_problem)),
    "destroy": (None, _problem),
    "load_file": (_status, _problem, _text),
    "load_string": (_status, _problem, _text),
    "set": (_status, _problem, _text, _text),
    "set_elements": (_status, _problem, POINTER(Elements)),
    "set_kernels": (_status, _problem, _text),
    "set_progress": (None, _problem, ProgressCallback, c_void_p),
    "set_interrupt": (None, _problem, InterruptCallback, c_void_p),
    "check": (_status, _problem),
    "solve": (_status, _problem),
    "report": (_text, _problem),
    "summary": (_text, _problem),
    "field_name": (_text, _problem, c_int),
    "describe": (_status, _problem, _text, POINTER(Shape)),
    "evaluate_points": (_status, _problem, _text, c_int, _reals, c_size_t, _reals, c_size_t),
    "refuse": (_status, _problem, _text),
    "sample_cells": (_status, _problem, _text, c_int, c_int, _reals, c_size_t, _integers),
}


def _load() -> ctypes.CDLL:
    """The library that RIESZ_LIBRARY names, or the package's own, or else the system's."""
    own = Path(__file__).with_name("libriesz.so")
    path = os.environ.get("RIESZ_LIBRARY") or (str(own) if own.exists() else "libriesz.so.0")
    try:
        loaded = ctypes.CDLL(path)
    except OSError as error:
        raise ImportError(
            f"riesz cannot load its library: {error}. Install the package with pip on this "
            "machine, or set RIESZ_LIBRARY to the path of a built libriesz.so"
        ) from None
    for name, (result, *parameters) in _PROTOTYPES.items():
        function = getattr(loaded, f"riesz_{name}")
        function.restype, function.argtypes = result, parameters
    return loaded


library = _load()
