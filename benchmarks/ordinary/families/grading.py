"""Singular corners and thin skins on graded meshes, and other families on such meshes."""

import cmath
import math
from collections.abc import Sequence

from .. import gmsh
from ..dice import Dice
from ..materials import METALS, MU0
from ..meshes import SOLVER_ERROR, Grid, Mesh, Point, grid_nodes
from ..problem import Problem, held, unknown
from . import acoustics, electric, heat, magnetic, solids

LAYER_RATIO = 0.25


def coarse_block(
    dice: Dice, spans: Sequence[Sequence[float]], degree: int, **grade: object
) -> Mesh:
    """One or two cells in each span of each axis, of any straight kind."""
    dim = len(spans)
    kind = dice.choice(["even", "graded", "distorted", "simplices", "prisms"][: dim + 2])
    most = 2 if dim == 2 else 1
    grid = Grid(kind, degree, [[dice.randint(1, most) for _ in axis] for axis in spans], 0, False)
    source = {"file": "mesh.msh", "grade": grade}
    files = {"mesh.msh": gmsh.write(dice, grid_nodes(dice, spans, grid), [0], kind)}
    return Mesh(kind, dim, degree, [sum(axis) for axis in spans], 0, [], source, files)


def checkerboard(dice: Dice) -> Problem:
    """Four squares of two alloys conduct as their geometric mean, by Keller's duality.

    The exponent at the centre is (4/pi) atan(sqrt(low/high)). Half of the draws read the current's
    potential from a given form, and check the heat that leaves through the electrodes.
    """
    half, volts = dice.log(1e-5, 0.1), dice.log(1e-3, 1)
    high = dice.choice(METALS).sigma
    low = high / dice.log(1.5, 6)
    spans = [[half, half], [half, half], [half * dice.log(0.1, 10)]][: dice.randint(2, 3)]
    layers = dice.randint(5, 8) if len(spans) == 2 else 4
    mesh = coarse_block(dice, spans, 5 if len(spans) == 2 else 3, layers=layers)
    exponent = 4 / math.pi * math.atan(math.sqrt(low / high))
    # What the core leaves, and what the degree leaves in each shell: 1/9 for each power.
    error = 0.1 * LAYER_RATIO ** (2 * exponent * layers) + 0.3 / 9**mesh.degree + SOLVER_ERROR
    sigma = f"conditional((x - {half!r})*(y - {half!r}) > 0, {high!r}, {low!r})"
    power = math.sqrt(high * low) * volts**2 * math.prod(mesh.size[2:])
    current = {
        "fields": {"V": unknown("H1", "q")},
        "coefficients": {"sigma": sigma},
        "bilinear": "sigma*inner(grad(V), grad(q))*dx",
        "linear": 0,
        "dirichlet": [held("V", "xmin"), held("V", "xmax", volts)],
    }
    if dice.chance(0.5):
        problem = Problem(mesh, **current)
        problem.expect_integral("sigma*inner(grad(V), grad(V))*dx", power, error * power)
        return problem
    problem = Problem(
        mesh,
        fields={"T": unknown("H1", "w")},
        coefficients={"sigma": sigma, "k": 100, "h": dice.log(10, 1000) / half},
        bilinear="k*inner(grad(T), grad(w))*dx + h*T*w*ds(xmin, xmax)",
        linear="sigma*inner(grad(V), grad(V))*w*dx",
    )
    problem.add_given_form("V", **current)
    problem.expect_integral("h*T*ds(xmin, xmax)", power, error * power)
    return problem


def thin_skin(dice: Dice) -> Problem:
    """A field enters a metal as exp(-(1 + i) x / depth), within a small share of one cell."""
    size, sigma = dice.log(1e-3, 1), dice.choice(METALS).sigma
    depth = size / dice.log(30, 1000)
    spans = [[size], *([size * dice.log(0.5, 2)] for _ in range(dice.randint(1, 2)))]
    layers = math.ceil(math.log(depth / size) / math.log(LAYER_RATIO))
    mesh = coarse_block(dice, spans, 6 if len(spans) == 2 else 4, layers=layers, toward=["xmin"])
    is_vector = dice.chance(0.5) and (mesh.dim == 2 or mesh.kind in ("even", "graded"))
    d = "curl" if is_vector else "grad"
    # The error falls about 9 times with each degree, and H(curl) loses one on distorted cells.
    error = 10 / 9 ** (mesh.degree - (is_vector and not mesh.is_affine)) + SOLVER_ERROR
    problem = Problem(
        mesh,
        fields={"A": unknown("Hcurl" if is_vector else "H1", "v")},
        coefficients={"mu": MU0, "sigma": sigma, "omega": 2 / (MU0 * sigma * depth**2)},
        bilinear=f"(inner({d}(A), {d}(v))/mu + 1j*omega*sigma*inner(A, v))*dx",
        linear=0,
        dirichlet=[held("A", "xmin", mesh.vector(0, 1) if is_vector else 1)]
        + [held("A", mesh.sides("y"))] * is_vector,
    )
    value = "A[1]" if is_vector else "A"
    integral = mesh.section * depth / (1 + 1j)
    problem.expect_integral(f"{value}*dx", integral, error * abs(integral))
    point = Point(dice.uniform(0, 2) * depth, mesh.size[1] * dice.random(), mesh.size[-1] / 3)
    problem.expect_at(point, value, cmath.exp(-(1 + 1j) * point.x / depth), math.sqrt(error))
    return problem


def layered_side(dice: Dice) -> Problem:
    """Layers along one side leave the answers of other families as they were."""
    problem: Problem = dice.choice(
        dice.choice([acoustics, electric, heat, magnetic, solids]).FAMILIES
    )(dice)
    grade = {"layers": 0, "toward": {dice.choice(["xmin", "xmax"]): dice.randint(1, 3)}}
    problem.form["mesh"] = {**problem.form["mesh"], "grade": grade}
    return problem


def wrapped_edges(dice: Dice) -> Problem:
    """Layers round every edge leave a solution exact that is linear in each material."""
    problem = dice.choice([electric.floating_plate, electric.resistor_stack])(dice)
    grade = {"layers": dice.randint(1, 8 if problem.mesh.dim == 2 else 1), "edges": "all"}
    problem.form["mesh"] = {**problem.form["mesh"], "grade": grade}
    return problem


FAMILIES = [checkerboard, thin_skin, layered_side, wrapped_edges]
