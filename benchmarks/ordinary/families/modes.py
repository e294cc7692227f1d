"""Eigenproblems: the lowest modes, or those nearest to a target."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..closed_forms import root
from ..dice import Dice
from ..materials import ELECTRON_CHARGE, ELECTRON_MASS, FLUIDS, HBAR, INSULATORS, MU0
from ..meshes import GALERKIN_FACTOR, Mesh, block, draw_widths
from ..problem import Json, Problem, held, unknown
from ..resolution import Needs

EIGENVALUE_ERROR = 1e-7  # Ten times the default rtol.
MODE_ERROR = 1e-2  # An eigenvalue's error is the square of its mode's.


class Selection(NamedTuple):
    values: list[float]
    target: float | None

    def request(self, mass: str, unit: float, offset: float = 0) -> Json:
        """The form's key, if its eigenvalues are offset + unit * values."""
        target = None if self.target is None else offset + unit * self.target
        return {"mass": mass, "count": len(self.values), "target": target}


def select(dice: Dice, spectrum: Sequence[float], depth: int) -> Selection:
    """Some of about the first `depth` values. The wanted ones are clearly the nearest."""
    while True:
        count = dice.randint(1, 6)
        if dice.chance(0.5):
            return Selection(list(spectrum[:count]), None)
        target = dice.choice(spectrum[:depth]) * dice.choice([1, dice.uniform(0.8, 1.2)])
        nearest = sorted(spectrum, key=lambda value: abs(value - target))
        last, margin = nearest[count - 1], 2e-3 * target
        rivals = [v for v in nearest[count:] if abs(v - target) < abs(last - target) + margin]
        if all(math.isclose(rival, last) for rival in rivals):
            return Selection(sorted(nearest[:count]), target)


def box_sides(dice: Dice, length: float) -> list[float]:
    """A cube has multiple eigenvalues, a near cube has clusters, and a duct a dense spectrum."""
    least, most = dice.choice([(1, 1), (0.999, 1), (0.4, 1), (0.1, 0.3)])
    return [length, *draw_widths(dice, least * length, most * length)]


def box_spectrum(sides: Sequence[float], multiplicity: Callable[[int], int]) -> list[float]:
    """The values of k^2. A mode's multiplicity depends on the number of axes it varies along."""
    return sorted(
        sum((math.pi * n / side) ** 2 for n, side in zip(orders, sides, strict=True))
        for orders in itertools.product(range(40), *[range(8)] * (len(sides) - 1))
        for _ in range(multiplicity(sum(n > 0 for n in orders)))
    )


def resolving_box(dice: Dice, sides: Sequence[float], wanted: Selection, space: str) -> Mesh:
    k = math.sqrt(max(*wanted.values, wanted.target or 0))
    needs = Needs(space, waves=[k], across=k, error=MODE_ERROR)
    return block(dice, sides[:1], needs, sides[1:])


def relative_tolerance(mesh: Mesh) -> float:
    return EIGENVALUE_ERROR + GALERKIN_FACTOR * mesh.error**2


def room(dice: Dice) -> Problem:
    """Between hard walls omega^2 = c^2 k^2. The constant pressure is no mode."""
    fluid, sides = dice.choice(FLUIDS), box_sides(dice, dice.log(1e-3, 30))
    wanted = select(dice, box_spectrum(sides, lambda axes: axes > 0), 15)
    mesh, unit = resolving_box(dice, sides, wanted, "H1"), fluid.sound_speed**2
    problem = Problem(
        mesh,
        fields={"p": unknown("H1", "q")},
        coefficients={"rho": fluid.density, "c": fluid.sound_speed},
        bilinear="inner(grad(p), grad(q))/rho*dx",
        eigenproblem=wanted.request("p*q/(rho*c^2)*dx", unit),
    )
    values = [unit * value for value in wanted.values]
    problem.expect_eigenvalues(values, relative_tolerance(mesh) * values[-1])
    return problem


def filled_cavity(dice: Dice, loss: float) -> Problem:
    """In a metal box omega^2 = k^2/(mu eps), where eps has the factor 1 - i loss."""
    length, eps = dice.log(1e-5, 3), dice.choice(INSULATORS).eps
    sides = box_sides(dice, length)
    if len(sides) == 3:  # A duct's modes would need too many cells.
        sides = [max(side, 0.6 * length) for side in sides]
    spectrum = box_spectrum(sides, lambda axes: axes - 1 if len(sides) == 3 else axes > 0)
    wanted = select(dice, spectrum, 4 if len(sides) == 3 else 15)
    mesh, unit = resolving_box(dice, sides, wanted, "Hcurl"), 1 / (MU0 * eps * (1 - 1j * loss))
    mass = "eps*(1 - 1j*loss)*inner(E, F)*dx" if loss else "eps*inner(E, F)*dx"
    problem = Problem(
        mesh,
        fields={"E": unknown("Hcurl", "F")},
        coefficients={"mu": MU0, "eps": eps, "loss": loss},
        bilinear="inner(curl(E), curl(F))/mu*dx",
        # The eigenvalues lie on a ray, and this real target projects to the selection's.
        eigenproblem=wanted.request(mass, 1 / (MU0 * eps)),
        dirichlet=[held("E", "boundary")],
    )
    values = [unit * value for value in wanted.values]
    problem.expect_eigenvalues(values, relative_tolerance(mesh) * abs(values[-1]))
    return problem


def cavity(dice: Dice) -> Problem:
    """With no loss."""
    return filled_cavity(dice, 0)


def lossy_cavity(dice: Dice) -> Problem:
    """With the loss tangent of a real dielectric."""
    return filled_cavity(dice, dice.log(1e-5, 0.1))


def lc_resonator(dice: Dice) -> Problem:
    """Two plates end in a sheet of inductance L. Their lowest mode has k tan(k d) = mu/L."""
    length, eps, sheet = dice.log(1e-4, 0.1), dice.choice(INSULATORS).eps, dice.log(1e-9, 1)
    k = root(lambda s: s * math.tan(s * length) - MU0 / sheet, 0, math.pi / (2 * length))
    value = k**2 / (MU0 * eps)
    needs = Needs("Hcurl", waves=[k], error=MODE_ERROR, solves=5)
    mesh = block(dice, [length], needs, draw_widths(dice, length / 10, length))
    wanted = Selection([value], dice.choice([None, value * dice.uniform(0.7, 1.3)]))
    problem = Problem(
        mesh,
        fields={"E": unknown("Hcurl", "F")},
        coefficients={"mu": MU0, "eps": eps, "L": sheet},
        bilinear="inner(curl(E), curl(F))/mu*dx + inner(cross(n, E), cross(n, F))/L*ds(xmax)",
        eigenproblem=wanted.request("eps*inner(E, F)*dx", 1),
        dirichlet=[held("E", mesh.sides("y"))],
    )
    # The curl's term is 1/(k d)^2 times the mode's energy, and so is the rounding of that term.
    rounding = 1e-15 / (k * min(mesh.size)) ** 2
    problem.expect_eigenvalues([value], (relative_tolerance(mesh) + rounding) * value)
    return problem


def quantum_dot(dice: Dice) -> Problem:
    """An electron in a box has the levels V + (hbar k)^2/2m, in joules or electronvolts."""
    sides, energy_unit = box_sides(dice, dice.log(2e-9, 1e-7)), dice.choice([1, ELECTRON_CHARGE])
    sides = [max(side, sides[0] / 4) for side in sides]
    unit = HBAR**2 / (2 * ELECTRON_MASS * dice.log(0.02, 1)) / energy_unit
    band_edge = dice.choice([0, dice.uniform(-5, 1.5)]) * ELECTRON_CHARGE / energy_unit
    wanted = select(dice, box_spectrum(sides, lambda axes: axes == len(sides)), 10)
    mesh = resolving_box(dice, sides, wanted, "H1")
    problem = Problem(
        mesh,
        fields={"psi": unknown("H1", "phi")},
        coefficients={"a": unit, "V": band_edge},
        bilinear="(a*inner(grad(psi), grad(phi)) + V*psi*phi)*dx",
        eigenproblem=wanted.request("psi*phi*dx", unit, band_edge),
        dirichlet=[held("psi", "boundary")],
    )
    tolerance = relative_tolerance(mesh) * unit * wanted.values[-1] + 1e-10 * abs(band_edge)
    problem.expect_eigenvalues([band_edge + unit * value for value in wanted.values], tolerance)
    return problem


def trapped_atom(dice: Dice) -> Problem:
    """A harmonic trap has the levels (n + 1/2) hbar omega. The block is too thin for others."""
    mass, omega = 1.66e-27 * dice.choice([1, 7, 87]), dice.log(1e2, 1e7)
    extent = math.sqrt(HBAR / (mass * omega))
    wanted = select(dice, [n + 0.5 for n in range(30)], 3)
    # Seven extents from the centre, each wanted mode's density is below 1e-12.
    needs = Needs(waves=[4 / extent], error=MODE_ERROR)
    mesh = block(dice, [14 * extent], needs, draw_widths(dice, extent / 5, extent / 2))
    problem = Problem(
        mesh,
        fields={"psi": unknown("H1", "phi")},
        coefficients={"hbar": HBAR, "m": mass, "omega": omega, "X": f"x - {7 * extent}"},
        bilinear="(hbar^2/(2*m)*inner(grad(psi), grad(phi)) + m*(omega*X)^2/2*psi*phi)*dx",
        eigenproblem=wanted.request("psi*phi*dx", HBAR * omega),
    )
    values = [HBAR * omega * value for value in wanted.values]
    problem.expect_eigenvalues(values, relative_tolerance(mesh) * values[-1])
    return problem


FAMILIES = [room, cavity, lossy_cavity, lc_resonator, quantum_dot, trapped_atom]
