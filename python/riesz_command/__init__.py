"""The command `riesz`: it becomes the C program that the package holds.

It stands outside the package, whose import would load numpy and all of the libraries for nothing.
"""

import importlib.util
import os
import sys
from pathlib import Path


def main() -> None:
    package = importlib.util.find_spec("riesz")
    if package is None or package.origin is None:
        sys.exit("riesz: the package riesz is not installed")
    program = Path(package.origin).with_name("riesz")
    converter = Path(sys.argv[0]).resolve().with_name("riesz-convert")
    if converter.exists():
        os.environ.setdefault("RIESZ_MESH_CONVERTER", str(converter))
    os.execv(program, [str(program), *sys.argv[1:]])
