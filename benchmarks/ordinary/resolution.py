"""Chooses a degree and cells that resolve a solution, and bounds the discretisation's error.

The section on tolerances in docs/ordinary.md derives the bound.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

MOST_UNKNOWNS = 4000
MOST_UNKNOWNS_IN_A_CELL = 800
ATTEMPTS_TO_DOUBLE = 300


@dataclass(frozen=True)
class Needs:
    """What a solution asks of its discretisation."""

    space: str = "H1"
    order: int = 1  # The space must hold all polynomials of this degree.
    waves: Sequence[float] = ()  # In each layer, the solution varies along x as exp(waves x).
    across: float = 0  # The like along y and z.
    error: float = 3e-4  # The largest bound on the error that is accepted.
    scalars: int = 1  # Real fields of the space, so 2 for a complex one.
    is_vector: bool = False  # Whether a field in H1 has a component for each axis.
    solves: float = 1  # The cost of the run, in linear solves.
    least_cells: int = 1  # Along each axis.
    is_periodic: bool = False  # Whether opposite sides of a block must match.

    def components(self, dim: int) -> int:
        return self.scalars * (dim if self.is_vector or self.space != "H1" else 1)

    def is_affordable(self, dim: int, degree: int, cells: int, attempt: int) -> bool:
        """The budget grows with each attempt, so that every solution finds a mesh in the end."""
        in_a_cell = self.components(dim) * (degree + 1) ** dim
        in_all = self.components(dim) * cells * (degree + 0.5) ** dim
        budget = MOST_UNKNOWNS / math.sqrt(self.solves) * 2 ** (attempt / ATTEMPTS_TO_DOUBLE)
        return bool(in_a_cell <= MOST_UNKNOWNS_IN_A_CELL and in_all <= budget)


def order_held(space: str, dim: int, degree: int, geometry_degree: int) -> int:
    """The degree up to which a space holds all polynomials. An affine cell has geometry_degree 0.

    A polynomial of degree k pulls back to one of degree g k, and a k-form's pull-back has
    k more factors of degree g, from the Jacobian.
    """
    form_degree = {"H1": 0, "Hcurl": 1, "Hdiv": dim - 1, "L2": dim}[space]
    if geometry_degree == 0:
        return degree - min(form_degree, 1)
    return degree // geometry_degree - form_degree


def interpolation_error(phase: float, order: int) -> float:
    """Chebyshev's bound for exp(i phase x) on [0, 1], with polynomials of that order."""
    return 2 * (phase / 4) ** (order + 1) / math.factorial(order + 1)


def cells_needed(phase: float, order: int, error: float) -> int:
    """The fewest equal cells that keep `interpolation_error` within the error."""
    phase_of_a_cell = 4 * math.pow(error * math.factorial(order + 1) / 2, 1 / (order + 1))
    return max(1, math.ceil(phase / phase_of_a_cell))
