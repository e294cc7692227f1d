"""Very high-order finite elements, from a weak form in JSON.

>>> problem = riesz.Problem("wire.json")
>>> report = problem.solve()
>>> B = problem.evaluate("curl(u)", points)
"""

from ._errors import BadInput, EnvironmentFailure, Error, FormWarning, NotConverged
from ._grid import Grid
from ._library import library as _c_library
from ._problem import Problem, initialize
from ._values import as_array

__version__: str = _c_library.riesz_version().decode()

__all__ = [
    "BadInput",
    "EnvironmentFailure",
    "Error",
    "FormWarning",
    "Grid",
    "NotConverged",
    "Problem",
    "as_array",
    "initialize",
]
