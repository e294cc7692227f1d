"""The families of problems, with a module for each field of physics.

A family is a function that takes dice and returns a problem. Its docstring gives the closed form.
Each module of this package lists its own in FAMILIES.
"""

import importlib
import pkgutil
from collections.abc import Callable

from ..dice import Dice
from ..problem import Problem

FAMILIES: dict[str, Callable[[Dice], Problem]] = {
    f"{module.name}.{family.__name__}": family
    for module in pkgutil.iter_modules(__path__)
    for family in importlib.import_module(f".{module.name}", __name__).FAMILIES
}
