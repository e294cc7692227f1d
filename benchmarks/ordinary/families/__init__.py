"""The families of problems, with a module for each field of physics.

A family is a function that takes dice and returns a problem. Its docstring gives the closed form.
"""

from collections.abc import Callable

from ..dice import Dice
from ..problem import Problem
from . import (
    acoustics,
    bloch,
    electric,
    flow,
    heat,
    magnetic,
    modes,
    multiphysics,
    solids,
    systems,
    waves,
)

MODULES = (
    heat,
    electric,
    magnetic,
    waves,
    acoustics,
    solids,
    flow,
    modes,
    bloch,
    multiphysics,
    systems,
)

FAMILIES: dict[str, Callable[[Dice], Problem]] = {
    f"{module.__name__.rpartition('.')[2]}.{family.__name__}": family
    for module in MODULES
    for family in module.FAMILIES
}
