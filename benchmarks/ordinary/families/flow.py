"""Viscous flow, flow in rock, and what a flow carries."""

import math

from ..closed_forms import Layered
from ..dice import Dice
from ..materials import ATMOSPHERE, CREEPING_FLUIDS, FLUIDS, GRAVITY, PERMEABILITIES
from ..meshes import Mesh, Point, block, draw_widths, ring
from ..problem import OFFSET_ERROR, ROUNDING, Json, Problem, held, rollers, stepping_error, unknown
from ..resolution import Needs

INERTIA = "rho*inner(grad(u)*u, v)*dx"


def stable_pair(dice: Dice, mesh: Mesh) -> Json:
    """Taylor and Hood's pair, or a discontinuous pressure if that holds linear functions."""
    space = dice.choice(["H1", "L2"]) if mesh.is_affine and mesh.degree > 2 else "H1"
    return {
        "u": unknown("H1", "v", components=mesh.dim),
        "p": unknown(space, "q", degree_offset=-1),
    }


def stokes(dice: Dice) -> str:
    return f"(mu*inner(grad(u), grad(v)) - p*div(v) + {dice.sign()}*q*div(u))*dx"


def equations(viscous: str, load: str, has_inertia: bool) -> Json:
    if has_inertia:
        return {"residual": f"{viscous} + {INERTIA} - ({load})"}
    return {"bilinear": viscous, "linear": load}


def channel(dice: Dice) -> Problem:
    """Poiseuille's parabola between two plates, under gauge or absolute pressures."""
    fluid, gap = dice.choice(FLUIDS), dice.log(1e-5, 0.1)
    length, speed = (
        gap * dice.log(1, 100),
        dice.log(1e-3, 300) * fluid.viscosity / fluid.density / gap,
    )
    drop, outlet = 8 * fluid.viscosity * speed * length / gap**2, dice.choice([0, ATMOSPHERE])
    needs = Needs(order=2, is_vector=True, least_cells=2, solves=4)
    mesh = block(dice, [length], needs, [gap, gap * dice.log(0.5, 5)][: dice.randint(1, 2)])
    load = "p_in*v[0]*ds(xmin) - p_out*v[0]*ds(xmax)"
    problem = Problem(
        mesh,
        fields=stable_pair(dice, mesh),
        coefficients={
            "mu": fluid.viscosity,
            "rho": fluid.density,
            "p_in": outlet + drop,
            "p_out": outlet,
        },
        **equations(stokes(dice), load, dice.chance(0.6)),
        dirichlet=[*rollers(mesh, "u", "z"), held("u", mesh.sides("y"))],
    )
    tolerance = speed * (mesh.tolerance + ROUNDING * outlet / drop)
    problem.expect_field("u", lambda p: [4 * speed * p.y * (gap - p.y) / gap**2, 0, 0], tolerance)
    tolerance = mesh.tolerance * drop + OFFSET_ERROR * outlet
    problem.expect_field("p - p_out", lambda p: drop * (1 - p.x / length), tolerance)
    return problem


def fluid_at_rest(dice: Dice) -> Problem:
    """Gravity along -x leaves a fluid still, with a linear pressure. A closed tank's has mean 0."""
    fluid = dice.choice(FLUIDS + CREEPING_FLUIDS)
    depth = dice.log(1e-3, 1) * (1e4 if fluid in CREEPING_FLUIDS else 1)
    is_open, weight = dice.chance(0.5), fluid.density * GRAVITY
    mesh = block(dice, [depth], Needs(order=2, is_vector=True, least_cells=2, solves=3))
    problem = Problem(
        mesh,
        fields=stable_pair(dice, mesh),
        coefficients={"mu": fluid.viscosity, "rho": fluid.density, "g": GRAVITY},
        **equations(stokes(dice), "-rho*g*v[0]*dx", dice.chance(0.5)),
        dirichlet=[held("u", ["xmin", *mesh.sides("yz")] if is_open else "boundary")],
    )
    level = depth if is_open else depth / 2
    problem.expect_field("p", lambda p: weight * (level - p.x), mesh.tolerance * weight * depth)
    falling_speed = weight * depth**2 / fluid.viscosity
    problem.expect_field("u", lambda p: [0, 0, 0], OFFSET_ERROR * falling_speed)
    return problem


def viscometer(dice: Dice) -> Problem:
    """Couette's flow round a turning cylinder has the speed A r + B/r."""
    fluid, inner = dice.choice(FLUIDS), dice.log(1e-3, 0.3)
    outer = inner * dice.log(1.2, 3)
    spin = dice.log(1e-2, 40) * fluid.viscosity / (fluid.density * inner * (outer - inner))
    needs = Needs(is_vector=True, least_cells=2, solves=5)
    mesh = ring(dice, inner, outer, dice.uniform(0.5, 3), needs)
    a, b = -spin * inner**2 / (outer**2 - inner**2), spin / (inner**-2 - outer**-2)
    problem = Problem(
        mesh,
        fields=stable_pair(dice, mesh),
        coefficients={"mu": fluid.viscosity, "rho": fluid.density, "w": f"{a} + {b}/(x^2 + y^2)"},
        residual=f"{stokes(dice)} + {INERTIA}",
        dirichlet=[
            *rollers(mesh, "u", "z"),
            held("u", mesh.sides("xy"), mesh.vector("-w*y", "w*x")),
        ],
    )

    def velocity(point: Point) -> list[float]:
        rate = a + b / point.radius**2
        return [-rate * point.y, rate * point.x, 0]

    problem.expect_field("u", velocity, mesh.tolerance * spin * inner)
    return problem


def sucked_boundary_layer(dice: Dice) -> Problem:
    """Suction V through a wall holds the layer steady, with the speed U (1 - exp(-V x/nu))."""
    fluid, thickness = dice.choice(FLUIDS), dice.log(1e-5, 1e-2)
    suction, height = fluid.viscosity / (fluid.density * thickness), thickness * dice.log(0.5, 5)
    speed = suction * dice.log(0.1, 100)
    needs = Needs(order=2, waves=[1 / thickness], is_vector=True, least_cells=2, solves=6)
    mesh = block(dice, [height], needs, draw_widths(dice, height / 2, 5 * height))
    profile = mesh.vector(-suction, f"{speed}*(1 - exp(-x/{thickness}))")
    problem = Problem(
        mesh,
        fields=stable_pair(dice, mesh),
        coefficients={"mu": fluid.viscosity, "rho": fluid.density},
        residual=f"{stokes(dice)} + {INERTIA}",
        dirichlet=[*rollers(mesh, "u", "z"), held("u", ["xmin", "xmax", "ymin"], profile)],
    )
    problem.expect_field(
        "u",
        lambda p: [-suction, -speed * math.expm1(-p.x / thickness), 0],
        mesh.tolerance * (speed + suction),
    )
    return problem


def layered_aquifer(dice: Dice) -> Problem:
    """Darcy's law as a mixed system: one flux crosses strata, with a linear pressure in each."""
    layers = dice.split(dice.log(0.05, 1e3), dice.randint(1, 4))
    mobility = [dice.choice(PERMEABILITIES) / 1e-3 for _ in layers]
    drop, outlet = dice.log(1e2, 1e7), dice.choice([0, ATMOSPHERE, 2e7])
    exact = Layered(layers, mobility, [0] * len(layers), 0, 1).driven(1, 0, drop)
    flux, is_pumped = exact.first_flux.real, dice.chance(0.5)
    # Doubles do not determine the flux in a stratum whose drop is near its pressure's rounding.
    drops = [flux * layer / k for layer, k in zip(layers, mobility, strict=True)]
    if any(own < 1e-8 * (outlet + sum(drops[:i])) for i, own in enumerate(drops)):
        return layered_aquifer(dice)
    mesh = block(dice, layers, Needs("L2"))
    problem = Problem(
        mesh,
        fields={"u": unknown("Hdiv", "v"), "p": unknown("L2", "q")},
        coefficients={"K": mesh.by_layer(mobility), "p_in": outlet + drop, "p_out": outlet},
        bilinear=f"(inner(u, v)/K - p*div(v) + {dice.sign()}*q*div(u))*dx",
        linear="-p_out*dot(v, n)*ds(xmin)" + ("" if is_pumped else " - p_in*dot(v, n)*ds(xmax)"),
        dirichlet=[held("u", mesh.sides("yz"))]
        + [held("u", "xmax", mesh.vector(-flux))] * is_pumped,
    )
    problem.expect_field("p - p_out", exact.value, mesh.tolerance * drop + OFFSET_ERROR * outlet)
    problem.expect_field("u", lambda p: [-flux, 0, 0], mesh.tolerance * flux)
    return problem


def decaying_plume(dice: Dice) -> Problem:
    """A stream carries a solute that decays as exp(-r x), where D r^2 + U r is the decay rate."""
    length, diffusivity, inlet = dice.log(1e-4, 1e3), dice.log(1e-10, 1e-2), dice.log(1e-9, 1e3)
    speed, rate = dice.log(0.1, 1e4) * diffusivity / length, dice.log(0.1, 5) / length
    mesh = block(dice, [length], Needs(waves=[rate], error=1e-5))
    problem = Problem(
        mesh,
        fields={"c": unknown("H1", "w")},
        coefficients={
            "D": diffusivity,
            "U": mesh.vector(speed),
            "decay": diffusivity * rate**2 + speed * rate,
            "r": rate,
        },
        bilinear="(D*inner(grad(c), grad(w)) + dot(U, grad(c))*w + decay*c*w)*dx"
        " + D*r*c*w*ds(xmax)",
        linear=0,
        dirichlet=[held("c", "xmin", inlet)],
    )
    problem.expect_field("c", lambda p: inlet * math.exp(-rate * p.x), mesh.tolerance * inlet)
    return problem


def decay_chain(dice: Dice) -> Problem:
    """A parent diffuses and decays into a daughter so short-lived that it follows in balance."""
    length, diffusivity, amount = dice.log(1e-3, 100), dice.log(1e-14, 1e-5), dice.log(1e-9, 1e20)
    k, steps = math.pi / length, dice.randint(4, 8)
    parent = diffusivity * k**2 * dice.log(1e-2, 1e2)
    daughter, phase = parent * dice.log(10, 1e12), dice.log(0.01, 1)
    end, share = phase / (parent + diffusivity * k**2), parent / (daughter - parent)
    mesh = block(dice, [length], Needs(waves=[k], scalars=2, solves=3 * steps))
    problem = Problem(
        mesh,
        fields={"a": unknown("H1", "v"), "b": unknown("H1", "w")},
        coefficients={"D": diffusivity, "la": parent, "lb": daughter, "k": k},
        residual="((Dt(a) + la*a)*v + (Dt(b) + lb*b - la*a)*w"
        " + D*(inner(grad(a), grad(v)) + inner(grad(b), grad(w))))*dx",
        dirichlet=[held("a", mesh.sides("x")), held("b", mesh.sides("x"))],
        initial={"a": f"{amount}*sin(k*x)", "b": f"{share * amount}*sin(k*x)"},
        time={"end": end, "step": end / steps},
    )
    tolerance, left = mesh.tolerance + stepping_error(phase, steps), math.exp(-phase)
    for relative in f"a/{amount}", f"b/{share * amount}":
        problem.expect_field(relative, lambda p: left * math.sin(k * p.x), tolerance)
    return problem


FAMILIES = [
    channel,
    fluid_at_rest,
    viscometer,
    sucked_boundary_layer,
    layered_aquifer,
    decaying_plume,
    decay_chain,
]
