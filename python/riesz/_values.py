"""Between Python's values and those of forms and reports."""

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import BadInput


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, complex):
        return f"({value.real!r} {'-' if value.imag < 0 else '+'} {abs(value.imag)!r}j)"
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range):
        return list(value)
    raise TypeError(f"a form cannot hold a {type(value).__name__}")


def to_json(value: object, place: str) -> bytes:
    try:
        return json.dumps(value, default=_plain, allow_nan=False).encode()
    except (TypeError, ValueError) as error:
        raise BadInput(f"{place}: {error}") from None


def as_array(result: Any) -> NDArray[Any]:
    """A report's result, or a list of them, as a real or complex array, with NaN for null."""
    if isinstance(result, Mapping):
        return np.asarray(as_array(result["re"]) + 1j * as_array(result["im"]))
    if isinstance(result, list) and any(isinstance(item, list | Mapping) for item in result):
        return np.stack(np.broadcast_arrays(*map(as_array, result)))
    return np.array(result, dtype=float)
