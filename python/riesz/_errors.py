"""The library's statuses, as exceptions."""

from typing import Any


class Error(Exception):
    """Any failure of riesz, with its message."""

    is_local = False
    """Whether the other ranks could not be told. The only way on is then to abort them."""

    report: dict[str, Any]
    """From check() and solve(): what was done before the failure, which may be nothing."""


class NotConverged(Error):
    """A solve fell short. The problem still holds the last iterate."""


class BadInput(Error, ValueError):
    """A fault in the form, the mesh or an argument."""


class EnvironmentFailure(Error, RuntimeError):
    """A failure of the memory, the disk or the compiler."""


class FormWarning(UserWarning):
    """One of a report's warnings."""
