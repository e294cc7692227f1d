"""Eigenproblems of systems, with damping, or with a mass that is not positive in every cell."""

import cmath
import itertools
import math
from collections.abc import Callable

from ..closed_forms import root
from ..dice import Dice
from ..materials import FLUIDS, GRAVITY, INSULATORS, LIGHT_SPEED, MU0, SOLIDS, Solid
from ..meshes import Mesh, block, draw_widths
from ..problem import Problem, held, rollers, unknown
from ..resolution import Needs
from .modes import MODE_ERROR, box_sides, box_spectrum, relative_tolerance, select
from .solids import STIFFNESS, displacement, hooke

SOLVES = 4  # About the cost of a few modes.
CLAMPED_ROOTS = [1.8751040687, 4.6940911330, 7.8547574382]  # Of cos(b) cosh(b) = -1.
FREE_ROOTS = [4.7300407449, 7.8532046241, 10.9956078380]  # Of cos(b) cosh(b) = 1.


def first_roots(f: Callable[[float], float], start: float, step: float, count: int) -> list[float]:
    """Where f changes its sign, if no two such places are within a step."""

    def root_after(low: float) -> float:
        return root(lambda x: -f(low) * f(x), low, low + step)

    lows = (low for low in itertools.count(start, step) if f(low) * f(low + step) < 0)
    return [root_after(low) for low in itertools.islice(lows, count)]


def stocky_sides(dice: Dice, length: float) -> list[float]:
    return [max(side, 0.6 * length) for side in box_sides(dice, length)]


def resolving_box(dice: Dice, sides: list[float], k: float, space: str, order: int = 1) -> Mesh:
    needs = Needs(space, order, waves=[k], across=k, error=MODE_ERROR, is_vector=True)
    return block(dice, sides[:1], needs, sides[1:])


def block_between_rollers(dice: Dice) -> Problem:
    """Each wave vector has a pressure wave, and a shear wave for each further axis that it uses."""
    solid, sides = dice.choice(SOLIDS), stocky_sides(dice, dice.log(1e-5, 10))
    ratio = 2 + solid.lame / solid.shear
    pressure = [ratio * value for value in box_spectrum(sides, lambda axes: axes > 0)]
    wanted = select(dice, sorted(pressure + box_spectrum(sides, lambda axes: axes - 1)), 3)
    mesh = resolving_box(dice, sides, math.sqrt(max(*wanted.values, wanted.target or 0)), "H1")
    unit = solid.shear / solid.density
    problem = Problem(
        mesh,
        fields=displacement(mesh),
        coefficients=hooke(mesh, [solid]),
        bilinear=STIFFNESS,
        eigenproblem=wanted.request("rho*inner(u, v)*dx", unit),
        dirichlet=rollers(mesh, "u", "xyz"),
    )
    values = [unit * value for value in wanted.values]
    # The error of a shear wave has a divergence, which the bulk modulus weighs.
    tolerance = relative_tolerance(mesh) + 3 * ratio * mesh.error**2
    problem.expect_eigenvalues(values, tolerance * values[-1])
    return problem


def slender_bar(dice: Dice, phase: float, depth: float) -> Mesh:
    """It bends along y, and a solid one is `depth` times as wide. Its curvature is resolved."""
    length = dice.log(1e-4, 30)
    thickness = length / dice.log(100, 500)
    needs = Needs(order=4, waves=[2 * phase / length], error=3e-3, is_vector=True, solves=SOLVES)
    return block(dice, [length], needs, [thickness, depth * thickness][: dice.randint(1, 2)])


def beam_tolerance(mesh: Mesh, phase: float) -> float:
    """Euler and Bernoulli leave out shear and rotary inertia, which are under (k h)^2."""
    return mesh.tolerance + (phase * max(mesh.size[1:]) / mesh.size[0]) ** 2


def bending_modulus(mesh: Mesh, solid: Solid) -> float:
    return solid.young / (1 - solid.poisson**2 if mesh.dim == 2 else 1)


def bending_modes(dice: Dice, solid: Solid, roots: list[float], clamped: bool) -> Problem:
    """omega^2 = (b/L)^4 E h^2/(12 rho) in each plane. The damping a M + c K keeps the modes."""
    count = dice.randint(1, 3)
    mesh = slender_bar(dice, roots[count - 1], dice.choice([1, dice.uniform(1, 2)]))
    unit = bending_modulus(mesh, solid) / (12 * solid.density * mesh.size[0] ** 4)
    values: list[complex] = [*sorted(unit * b**4 * h**2 for b in roots for h in mesh.size[1:])]
    eigenproblem = {"mass": "rho*inner(u, v)*dx", "count": count}
    if dice.chance(0.3):
        a = dice.choice([0, dice.log(1e-3, 0.3)]) * abs(values[0]) ** 0.5
        c = dice.log(1e-3, 0.3) / abs(values[count - 1]) ** 0.5
        eigenproblem["damping"] = f"{a!r}*rho*inner(u, v)*dx + {c!r}*{STIFFNESS}"
        values = [damped(value, a + c * value) for value in values]
    problem = Problem(
        mesh,
        fields=displacement(mesh),
        coefficients=hooke(mesh, [solid]),
        bilinear=STIFFNESS,
        eigenproblem=eigenproblem,
        dirichlet=[held("u", "xmin")] if clamped else None,
    )
    tolerance = beam_tolerance(mesh, roots[count - 1]) * abs(values[count - 1])
    problem.expect_eigenvalues(values[:count], tolerance)
    return problem


def cantilever(dice: Dice) -> Problem:
    """With no lateral contraction, so that the clamp has no boundary layer."""
    return bending_modes(dice, dice.choice(SOLIDS)._replace(poisson=0), CLAMPED_ROOTS, True)


def free_bar(dice: Dice) -> Problem:
    """Its rigid motions are no modes."""
    return bending_modes(dice, dice.choice(SOLIDS), FREE_ROOTS, False)


def column(dice: Dice) -> Problem:
    """A clamped column buckles at Euler's stress pi^2 E h^2/(48 L^2). One form loads it first."""
    solid, mesh = dice.choice(SOLIDS)._replace(poisson=0), slender_bar(dice, math.pi / 2, 1.5)
    critical = solid.young * (math.pi * mesh.size[1] / mesh.size[0]) ** 2 / 48
    pressure = critical * dice.log(1e-6, 10)
    common = {
        "fields": displacement(mesh),
        "coefficients": hooke(mesh, [solid]),
        "bilinear": STIFFNESS,
        "dirichlet": [held("u", "xmin")],
    }
    mass = "-inner(grad(u)*2*mu*sym(grad(loaded)), grad(v))*dx"
    problem = Problem(mesh, **common, eigenproblem={"mass": mass, "count": 1})
    problem.add_given_form("loaded", **common, linear=f"-{pressure!r}*v[0]*ds(xmax)")
    problem.form["given"]["loaded"]["field"] = "u"
    factor = critical / pressure
    problem.expect_eigenvalues([factor], beam_tolerance(mesh, math.pi / 2) * factor)
    return problem


def tank(dice: Dice) -> Problem:
    """Water of depth d sloshes at omega^2 = g k tanh(k d). The x axis points up."""
    width = dice.log(0.01, 100)
    depth, widths = width * dice.log(0.01, 1), draw_widths(dice, 0.6 * width, width)
    ks = [math.sqrt(square) for square in box_spectrum(widths, lambda axes: axes > 0)]
    wanted = select(dice, [k * math.tanh(k * depth) for k in ks], 3)
    k = next(k for k in ks if k * math.tanh(k * depth) >= max(wanted.values))
    mesh = block(dice, [depth], Needs(waves=[k], across=k, error=MODE_ERROR / 3), widths)
    problem = Problem(
        mesh,
        fields={"phi": unknown("H1", "psi")},
        coefficients={"g": GRAVITY},
        bilinear="inner(grad(phi), grad(psi))*dx",
        eigenproblem=wanted.request("phi*psi/g*ds(xmax)", GRAVITY),
    )
    values = [GRAVITY * value for value in wanted.values]
    problem.expect_eigenvalues(values, relative_tolerance(mesh) * values[-1])
    return problem


def damped(square: complex, rate: complex) -> complex:
    """The omega^2 for which square + i omega rate - omega^2 is zero."""
    return (0.5j * rate + cmath.sqrt(square - rate**2 / 4)) ** 2


def thin_duct(dice: Dice, length: float, k: float, space: str = "H1") -> Mesh:
    """Too narrow for any wave across it to be as slow as k."""
    needs = Needs(space, waves=[k], error=MODE_ERROR, scalars=2, solves=SOLVES)
    return block(dice, [length], needs, draw_widths(dice, 0.2 / k, 1 / k))


def damped_string(dice: Dice) -> Problem:
    """Drag gives omega^2 - i omega a = (c k)^2, and a dashpot r at one end tanh(i k L) = -1/r."""
    length, tension, density = dice.log(1e-3, 100), dice.log(1, 1e6), dice.log(1e-4, 10)
    speed, count, has_dashpot = math.sqrt(tension / density), dice.randint(1, 4), dice.chance(0.5)
    mesh, loss = thin_duct(dice, length, count * math.pi / length), dice.log(1e-4, 0.7)
    phases = [n * math.pi for n in range(1, count + 1)]
    if has_dashpot:
        damping = f"{loss * density * speed!r}*u*v*ds(xmax)"
        values = [(phase - math.pi / 2 + 1j * math.atanh(loss)) ** 2 for phase in phases]
    else:
        damping = f"{math.pi * loss * density * speed / length!r}*u*v*dx"
        values = [damped(phase**2, math.pi * loss) for phase in phases]
    problem = Problem(
        mesh,
        fields={"u": unknown("H1", "v")},
        coefficients={"T": tension, "rho": density},
        bilinear="T*inner(grad(u), grad(v))*dx",
        eigenproblem={"mass": "rho*u*v*dx", "damping": damping, "count": count},
        dirichlet=[held("u", ["xmin"] if has_dashpot else ["xmin", "xmax"])],
    )
    values = [(speed / length) ** 2 * value for value in values]
    problem.expect_eigenvalues(values, relative_tolerance(mesh) * abs(values[-1]))
    return problem


def terminated_line(dice: Dice) -> Problem:
    """Two plates, shorted at one end, with a resistor at the other or a filling that conducts."""
    length, eps, count = dice.log(1e-4, 10), dice.choice(INSULATORS).eps, dice.randint(1, 3)
    speed, loss = 1 / math.sqrt(MU0 * eps), dice.log(1e-4, 0.5)
    mesh = thin_duct(dice, length, count * math.pi / length, "Hcurl")
    phases = [(n + 0.5) * math.pi for n in range(count)]
    if dice.chance(0.5):
        damping = f"{loss * eps * speed!r}*inner(cross(n, E), cross(n, F))*ds(xmax)"
        values = [(phase + 1j * math.atanh(loss)) ** 2 for phase in phases]
    else:
        damping = f"{loss * eps * speed / length!r}*inner(E, F)*dx"
        values = [damped(phase**2, loss) for phase in phases]
    values = [(speed / length) ** 2 * value for value in values]
    target = dice.choice([None, abs(values[0]) * dice.uniform(0.7, 1.3)])
    problem = Problem(
        mesh,
        fields={"E": unknown("Hcurl", "F")},
        coefficients={"mu": MU0, "eps": eps},
        bilinear="inner(curl(E), curl(F))/mu*dx",
        eigenproblem={
            "mass": "eps*inner(E, F)*dx",
            "damping": damping,
            "count": count,
            "target": target,
        },
        dirichlet=[held("E", ["xmin", *mesh.sides("y")])],
    )
    problem.expect_eigenvalues(values, relative_tolerance(mesh) * abs(values[-1]))
    return problem


def partly_filled_guide(dice: Dice) -> Problem:
    """The eigenvalue is -beta^2. In each layer E_y is sin(q x), with q^2 = eps k^2 - beta^2."""
    width, eps = dice.log(1e-6, 1), dice.log(1.1, 12)
    slab, air = dice.split(width, 2, 5)
    k, count = math.pi / width * dice.log(0.1, 1.5), dice.randint(1, 2)

    def mismatch(value: float) -> float:
        p, q = cmath.sqrt(eps * k**2 + value), cmath.sqrt(k**2 + value)
        inside, outside = cmath.sin(p * slab) / p, cmath.sin(q * air) / q
        return (inside * cmath.cos(q * air) + outside * cmath.cos(p * slab)).real

    values = first_roots(mismatch, -0.999 * eps * k**2, 0.1 / width**2, count)
    fastest = math.sqrt(eps * k**2 + max(values[-1], 0))
    needs = Needs("Hcurl", waves=[fastest] * 2, error=MODE_ERROR, solves=SOLVES)
    mesh = block(dice, [slab, air], needs, [dice.uniform(0.3, 1) / fastest])
    problem = Problem(
        mesh,
        fields={"e": unknown("Hcurl", "w"), "g": unknown("H1", "q")},
        coefficients={
            "f": k * LIGHT_SPEED / (2 * math.pi),
            "k": f"2*pi*f/{LIGHT_SPEED!r}",
            "eps": mesh.by_layer([eps, 1]),
        },
        bilinear="(curl(e)*curl(w) - k^2*eps*inner(e, w))*dx",
        eigenproblem={
            "mass": "(inner(e + grad(g), w + grad(q)) - k^2*eps*g*q)*dx",
            "count": count,
            "target": dice.choice([None, -eps * k**2]),
        },
        dirichlet=[held("e", "boundary"), held("g", "boundary")],
    )
    problem.expect_eigenvalues(values, relative_tolerance(mesh) * 2 * fastest**2)
    return problem


def room_in_displacements(dice: Dice) -> Problem:
    """Sound in H(div), alone or with a pressure. Motions with no divergence are no modes."""
    fluid, sides = dice.choice(FLUIDS), stocky_sides(dice, dice.log(1e-3, 30))
    wanted = select(dice, box_spectrum(sides, lambda axes: axes > 0), 3)
    mesh = resolving_box(dice, sides, math.sqrt(max(*wanted.values, wanted.target or 0)), "Hdiv")
    fields, bilinear = {"u": unknown("Hdiv", "v")}, "rho*c^2*div(u)*div(v)*dx"
    if dice.chance(0.5):
        fields["p"] = unknown("L2", "q")
        bilinear = f"(-p*div(v) + {dice.sign()}*(div(u) + p/(rho*c^2))*q)*dx"
    unit = fluid.sound_speed**2
    problem = Problem(
        mesh,
        fields=dict(dice.shuffled(fields.items())),
        coefficients={"rho": fluid.density, "c": fluid.sound_speed},
        bilinear=bilinear,
        eigenproblem=wanted.request("rho*inner(u, v)*dx", unit),
        dirichlet=[held("u", "boundary")],
    )
    values = [unit * value for value in wanted.values]
    problem.expect_eigenvalues(values, relative_tolerance(mesh) * values[-1])
    return problem


def decaying_eddies(dice: Dice) -> Problem:
    """Stokes flow between slippery walls decays at the rates nu k^2. Its pressure has no level."""
    fluid, sides = dice.choice(FLUIDS), stocky_sides(dice, dice.log(1e-5, 10))[:2]
    wanted = select(dice, box_spectrum(sides, lambda axes: axes - 1), 3)
    k = math.sqrt(max(*wanted.values, wanted.target or 0))
    mesh, unit = resolving_box(dice, sides, k, "H1", order=2), fluid.viscosity / fluid.density
    problem = Problem(
        mesh,
        fields={**displacement(mesh), "p": unknown("H1", "q", degree_offset=-1)},
        coefficients={"rho": fluid.density, "mu": fluid.viscosity},
        bilinear=f"(mu*inner(grad(u), grad(v)) - p*div(v) + {dice.sign()}*q*div(u))*dx",
        eigenproblem=wanted.request("rho*inner(u, v)*dx", unit),
        dirichlet=rollers(mesh, "u", "xy"),
    )
    values = [unit * value for value in wanted.values]
    problem.expect_eigenvalues(values, relative_tolerance(mesh) * values[-1])
    return problem


def flushed_pipe(dice: Dice) -> Problem:
    """A dye in a flow U decays at the rates D k^2 + U^2/(4 D). The form is not symmetric."""
    length, diffusivity, peclet = dice.log(1e-4, 10), dice.log(1e-10, 1e-4), dice.log(0.1, 8)
    count = dice.randint(1, 4)
    mesh = thin_duct(dice, length, (count * math.pi + peclet / 2) / length)
    problem = Problem(
        mesh,
        fields={"c": unknown("H1", "v")},
        coefficients={"D": diffusivity, "U": peclet * diffusivity / length},
        bilinear="(D*inner(grad(c), grad(v)) + U*c.dx(0)*v)*dx",
        eigenproblem={"mass": "c*v*dx", "count": count},
        dirichlet=[held("c", mesh.sides("x"))],
    )
    unit = diffusivity / length**2
    values = [unit * ((n * math.pi) ** 2 + peclet**2 / 4) for n in range(1, count + 1)]
    # A mode and its adjoint grow in opposite directions, which makes the value that much touchier.
    tolerance = relative_tolerance(mesh) * math.cosh(peclet / 2)
    problem.expect_eigenvalues(values, tolerance * values[-1])
    return problem


def sprung_piston(dice: Dice) -> Problem:
    """A piston on a closed column has (s - m omega^2) sin(k L) + rho c omega cos(k L) = 0."""
    fluid, length, count = dice.choice(FLUIDS), dice.log(1e-3, 10), dice.randint(1, 3)
    mass, spring = dice.log(0.1, 100), dice.log(1e-2, 10)  # Relative to the column's own.
    phases = first_roots(
        lambda b: (spring - mass * b * b) * math.sin(b) + b * math.cos(b), 1e-3, 0.01, count
    )
    mesh = thin_duct(dice, length, max(phases[-1], 1) / length)
    unit = (fluid.sound_speed / length) ** 2
    problem = Problem(
        mesh,
        fields={"p": unknown("H1", "q"), "X": unknown("R", "Y")},
        coefficients={
            "rho": fluid.density,
            "c": fluid.sound_speed,
            "m": mass * fluid.density * length,
            "s": spring * fluid.density * length * unit,
        },
        bilinear="inner(grad(p), grad(q))/rho*dx + (s*X - p)*Y*ds(xmax)",
        eigenproblem={"mass": "p*q/(rho*c^2)*dx + (m*X*Y + X*q)*ds(xmax)", "count": count},
    )
    values = [unit * phase**2 for phase in phases]
    problem.expect_eigenvalues(values, relative_tolerance(mesh) * values[-1])
    return problem


FAMILIES = [
    block_between_rollers,
    cantilever,
    free_bar,
    column,
    tank,
    damped_string,
    terminated_line,
    partly_filled_guide,
    room_in_displacements,
    decaying_eddies,
    flushed_pipe,
    sprung_piston,
]
