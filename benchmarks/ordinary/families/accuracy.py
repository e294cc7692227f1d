"""Problems that ask for `accuracy` on a mesh that was not made for them.

Each result must be within the tolerance that the form asks for, with no allowance of any kind.
"""

import cmath
import math
from collections.abc import Callable

from ..dice import Dice
from ..materials import SOLIDS
from ..meshes import Mesh, Point, block
from ..problem import Problem, held, unknown
from ..resolution import Needs

MU0 = 4e-7 * math.pi
TERMS = range(1, 4001, 2)
CONDUCTION = "inner(grad(T), grad(v))*dx"
COARSE = Needs(solves=400)  # a few cells


def searched(dice: Dice, mesh: Mesh, **keys: object) -> tuple[Problem, float]:
    """The problem and its tolerance. It starts at the mesh's degree, or has none."""
    rtol = dice.log(1e-7 if mesh.dim == 2 else 1e-4, 1e-2)
    problem = Problem(mesh, accuracy={"rtol": rtol}, **keys)
    if mesh.degree > 3 or dice.chance(0.7):
        del problem.form["degree"]
    return problem, rtol


def rectangle(dice: Dice) -> tuple[Mesh, float, float]:
    width = dice.log(1e-3, 1)
    height = width * dice.log(0.3, 3)
    return block(dice, [width], COARSE, [height]), width, height


def across(wave: float, y: float, height: float) -> float:
    """cosh(wave (y - height/2)) / cosh(wave height/2)."""
    return (math.exp(-wave * y) + math.exp(wave * (y - height))) / (1 + math.exp(-wave * height))


def sine_series(point: Point, width: float, term: Callable[[float], float]) -> float:
    """The sum over odd n of 4/(n pi) sin(k x) term(k), with k = n pi/width."""
    waves = (n * math.pi / width for n in TERMS)
    return sum(4 / (k * width) * math.sin(k * point.x) * term(k) for k in waves)


def torsion_function(point: Point, width: float, height: float) -> float:
    """The solution of -div grad u = 1 that is zero on the rectangle's sides."""
    ends = sine_series(point, width, lambda k: across(k, point.y, height) / k**2)
    return point.x * (width - point.x) / 2 - ends


def induction_skin(dice: Dice) -> Problem:
    """A sheet of current K faces a thick conductor across air. It loses K^2/(2 sigma depth)."""
    thickness, sigma, sheet = dice.log(1e-3, 0.1), dice.log(1e6, 6e7), dice.log(1, 1e4)
    depth = thickness * dice.log(3e-4, 0.05)
    widths = [thickness * dice.log(0.5, 2) for _ in range(dice.choice([1, 1, 2]))]
    mesh = block(dice, [thickness * dice.log(0.3, 3), thickness], COARSE, widths)
    problem, rtol = searched(
        dice,
        mesh,
        fields={"A": unknown("Hcurl", "v")},
        coefficients={"sigma": mesh.by_layer([0, sigma]), "w": 2 / (MU0 * sigma * depth**2)},
        bilinear=f"(inner(curl(A), curl(v))/{MU0} + 1j*w*sigma*inner(A, v))*dx",
        linear=f"inner({mesh.vector(0, sheet)}, v)*ds(xmin)",
        dirichlet=[held("A", ["xmax", *mesh.sides("y")])],
    )
    loss = sheet**2 / (2 * sigma * depth) * mesh.section
    problem.expect_integral("0.5*sigma*w^2*real(inner(A, A))*dx", loss, rtol * loss)
    return problem


def hot_side(dice: Dice) -> Problem:
    """One side of a rectangle is hotter than the rest, so the data jump at two corners."""
    mesh, width, height = rectangle(dice)
    rise, point = dice.log(1, 500), mesh.samples[0]
    problem, rtol = searched(
        dice,
        mesh,
        fields={"T": unknown("H1", "v")},
        bilinear=CONDUCTION,
        linear=0,
        dirichlet=[held("T", "boundary"), held("T", "ymin", rise)],
    )

    def decay(k: float) -> float:
        return (
            math.exp(-k * point.y)
            * math.expm1(2 * k * (point.y - height))
            / math.expm1(-2 * k * height)
        )

    value = rise * sine_series(point, width, decay)
    problem.expect_at(point, "T", value, rtol * value)
    return problem


def heated_bar(dice: Dice) -> Problem:
    """A conductivity k (1 + b T) makes T + b T^2/2 a multiple of the torsion function."""
    mesh, width, height = rectangle(dice)
    k, b, point = dice.choice(SOLIDS).conductivity, dice.log(1e-4, 1e-2), mesh.samples[0]
    source = k * dice.log(100, 5000) / min(width, height) ** 2
    problem, rtol = searched(
        dice,
        mesh,
        fields={"T": unknown("H1", "v")},
        coefficients={"k": k, "b": b, "q": source},
        residual=f"k*(1 + b*T)*{CONDUCTION} - q*v*dx",
        dirichlet=[held("T", "boundary")],
    )
    value = (math.sqrt(1 + 2 * b * source / k * torsion_function(point, width, height)) - 1) / b
    problem.expect_at(point, "T", value, rtol * value)
    return problem


def supported_plate(dice: Dice) -> Problem:
    """A chain: the moment solves a Poisson problem, and is the load of a second for the sag."""
    mesh, width, height = rectangle(dice)
    pressure = dice.log(1, 1e6)
    poisson = {"bilinear": CONDUCTION, "dirichlet": [held("T", "boundary")]}
    problem, rtol = searched(
        dice, mesh, fields={"T": unknown("H1", "v")}, linear="M*v*dx", **poisson
    )
    problem.add_given_form(
        "M",
        fields={"M": unknown("H1", "v")},
        bilinear="inner(grad(M), grad(v))*dx",
        linear=f"{pressure}*v*dx",
        dirichlet=[held("M", "boundary")],
    )
    navier = sum(
        1 / (m * n * ((m / width) ** 2 + (n / height) ** 2)) ** 2
        for m in TERMS[:150]
        for n in TERMS[:150]
    )
    volume = 64 * pressure * width * height / math.pi**8 * navier
    problem.expect_integral("T*dx", volume, rtol * volume)
    return problem


def resonator(dice: Dice) -> Problem:
    """The lowest modes of a rectangular cavity have k^2 = (m pi/width)^2 + (n pi/height)^2."""
    mesh, width, height = rectangle(dice)
    count = dice.randint(1, 4)
    problem, rtol = searched(
        dice,
        mesh,
        fields={"E": unknown("Hcurl", "v")},
        bilinear="curl(E)*curl(v)*dx",
        eigenproblem={"mass": "inner(E, v)*dx", "count": count},
        dirichlet=[held("E", "boundary")],
    )
    squares = (
        math.pi**2 * ((m / width) ** 2 + (n / height) ** 2) for m in range(6) for n in range(6)
    )
    values = sorted(squares)[1 : count + 1]
    problem.expect_eigenvalues(values, rtol * math.hypot(*values))
    return problem


def swept_duct(dice: Dice) -> Problem:
    """A wave leaves a matched duct as exp(-i k length), at each frequency of a sweep."""
    length = dice.log(0.01, 10)
    waves = [dice.log(0.5, 25) / length for _ in range(2)]
    mesh = block(dice, [length], COARSE, [length * dice.log(0.05, 0.3)])
    problem, rtol = searched(
        dice,
        mesh,
        fields={"p": unknown("H1", "v")},
        sweep={"coefficients.k": waves},
        bilinear="(inner(grad(p), grad(v)) - k^2*inner(p, v))*dx + 1j*k*inner(p, v)*ds(xmin, xmax)",
        linear="inner(2j*k, v)*ds(xmin)",
    )
    point = mesh.samples[0]
    for row, k in enumerate(waves):
        problem.expect_at(point, "p", cmath.exp(-1j * k * point.x), rtol, row)
    return problem


FAMILIES = [induction_skin, hot_side, heated_bar, supported_plate, resonator, swept_duct]
