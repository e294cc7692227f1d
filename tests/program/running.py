"""Runs the built program, as a user would."""

import importlib
import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FORMS = ROOT / "forms"
BUILD = Path(os.environ.get("RIESZ_BUILD", ROOT / "build"))
PROGRAM = BUILD / "riesz"
QUICK_CC = ROOT / "tests/program/quick-cc"
MPIEXEC = os.environ.get("RIESZ_MPIEXEC", "mpiexec")
IS_SANITIZED = "RIESZ_SANITIZED" in os.environ

# Open MPI's launcher would add paragraphs of its own to a message.
os.environ.update(OMPI_MCA_orte_execute_quiet="1")

SMALL = {
    "mesh": {"box": {"cells": [2, 2, 2]}},
    "degree": 2,
    "fields": {"u": {"space": "H1", "test": "v"}},
    "coefficients": {"beta": 1},
    "bilinear": "(inner(grad(u), grad(v)) + beta*u*v)*dx",
    "linear": "(1 + x^2)*v*dx",
    "functionals": {"total": "u*dx"},
}


def import_riesz():
    """The Python package on this build's library, here and in child processes."""
    os.environ.update(RIESZ_LIBRARY=str(BUILD / "libriesz.so"), PYTHONPATH=str(ROOT / "python"))
    sys.path.insert(0, str(ROOT / "python"))
    return None if IS_SANITIZED else importlib.import_module("riesz")


def run(command, env=None, timeout=600, **options):
    environment = {**os.environ, **{key: str(value) for key, value in (env or {}).items()}}
    words = [str(word) for word in command]
    return subprocess.run(
        words, capture_output=True, text=True, timeout=timeout, env=environment, **options
    )


def succeed(command, **options):
    done = run(command, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def launcher(ranks):
    return [MPIEXEC, "-n", ranks] if ranks > 1 else []


def ranks_with(variables, command):
    """Runs the command on a rank for each of the variables, given as NAME=VALUE."""
    parts = [word for variable in variables for word in (":", "-n", 1, "env", variable, *command)]
    return [MPIEXEC, *parts[1:]]


def riesz(command, form, *options, changes=None, ranks=1, program=PROGRAM, **more):
    """A form is a path, or a dictionary that goes to standard input."""
    if isinstance(form, dict):
        more["input"], form = json.dumps(form), "-"
    for key, value in (changes or {}).items():
        options += ("--set", f"{key}={json.dumps(value)}")
    return run([*launcher(ranks), program, command, form, *options], **more)


def solve(form, *options, **more):
    done = riesz("solve", form, "--json", *options, **more)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def assert_fails(done, status, *fragments):
    assert done.returncode == status, done.stdout + done.stderr
    assert done.stderr.count("riesz: ") == 1, done.stderr
    for fragment in fragments:
        assert fragment in done.stderr
