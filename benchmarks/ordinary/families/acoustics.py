"""Sound in fluids, at one frequency and in time."""

import math

from ..closed_forms import Layered
from ..dice import Dice
from ..materials import ATMOSPHERE, FLUIDS
from ..meshes import block, draw_widths
from ..problem import ROUNDING, Problem, held, stepping_error, unknown
from ..resolution import Needs


def impedance_tube(dice: Dice) -> Problem:
    """A piston drives layers of fluid against a wall of impedance Z, over a band of frequencies."""
    layers = dice.split(dice.log(1e-3, 30), dice.randint(1, 3), 10)
    fluids = [dice.choice(FLUIDS) for _ in layers]
    slowest = min(fluid.sound_speed for fluid in fluids)
    highest = dice.log(1e-3, 15) * slowest / sum(layers)
    omegas = [highest * dice.uniform(0.3, 1) for _ in range(dice.choice([1, 3, 8]))]
    impedance = fluids[0].density * fluids[0].sound_speed * dice.log(0.1, 100)
    waves = [highest / fluid.sound_speed for fluid in fluids]
    width = min(sum(layers), 2 / max(waves))
    needs = Needs(waves=waves, scalars=2, solves=len(omegas))
    mesh = block(dice, layers, needs, draw_widths(dice, width / 10, width))
    problem = Problem(
        mesh,
        fields={"p": unknown("H1", "q")},
        coefficients={
            "rho": mesh.by_layer([fluid.density for fluid in fluids]),
            "c": mesh.by_layer([fluid.sound_speed for fluid in fluids]),
            "Z": impedance,
            "omega": highest,
        },
        bilinear="(inner(grad(p), grad(q)) - (omega/c)^2*inner(p, q))/rho*dx"
        " + 1j*omega/Z*inner(p, q)*ds(xmin)",
        linear="inner(1e-3j*omega, q)*ds(xmax)",
        sweep={"coefficients.omega": omegas},
    )
    for row, omega in enumerate(omegas):
        a = [1 / fluid.density for fluid in fluids]
        b = [-((omega / fluid.sound_speed) ** 2) / fluid.density for fluid in fluids]
        exact = Layered(layers, a, b, 1, 1j * omega / impedance).driven(0, 1, 1e-3j * omega)
        problem.expect_field("p", exact.value, exact.value_tolerances(mesh.tolerance), row)
    return problem


def pressure_and_velocity(dice: Dice) -> Problem:
    """A piston drives a matched duct, as a mixed system: p = rho c U exp(-i k x)."""
    fluid, length, speed = dice.choice(FLUIDS), dice.log(1e-3, 30), dice.log(1e-6, 1)
    k, impedance = dice.log(1e-3, 8) / length, fluid.density * fluid.sound_speed
    width = min(length, 2 / k)
    needs = Needs("Hdiv", waves=[k], scalars=3)
    mesh = block(dice, [length], needs, draw_widths(dice, width / 10, width))
    problem = Problem(
        mesh,
        fields={"u": unknown("Hdiv", "v"), "p": unknown("L2", "q")},
        coefficients={"k": k, "Z": impedance},
        bilinear="(1j*k*Z*inner(u, v) - inner(p, div(v)))*dx"
        f" + {dice.choice(['1', '-1', 'Z'])}*inner(div(u) + 1j*k/Z*p, q)*dx"
        " + Z*inner(dot(u, n), dot(v, n))*ds(xmax)",
        linear=0,
        dirichlet=[held("u", mesh.sides("yz")), held("u", "xmin", mesh.vector(speed))],
    )
    wave = Layered([length], [1], [-(k**2)], speed, -1j * k * speed)
    problem.expect_field("u", lambda p: [wave.value(p), 0, 0], mesh.tolerance * speed)
    problem.expect_field("p/Z", wave.value, mesh.tolerance * speed)
    return problem


def standing_wave(dice: Dice) -> Problem:
    """A closed pipe rings on top of the atmosphere: p = p0 + a cos(k x) cos(omega t)."""
    fluid, length, amplitude = dice.choice(FLUIDS), dice.log(1e-2, 30), dice.log(1e-2, 1e3)
    k, steps, offset = math.pi / length, dice.randint(8, 14), dice.choice([0, ATMOSPHERE])
    phase = dice.choice([math.pi / 2, math.pi, dice.uniform(0.1, 2)])
    end, impedance = phase / (k * fluid.sound_speed), fluid.density * fluid.sound_speed
    mesh = block(dice, [length], Needs(waves=[k], scalars=4, solves=3 * steps))
    problem = Problem(
        mesh,
        fields={"p": unknown("H1", "q"), "u": unknown("Hcurl", "v")},
        coefficients={"rho": fluid.density, "c": fluid.sound_speed, "a": amplitude, "k": k},
        residual="(inner(rho*Dt(u) + grad(p), v) + Dt(p)*q/(rho*c^2) - inner(u, grad(q)))*dx",
        initial={"p": f"{offset} + a*cos(k*x)"},
        time={"end": end, "step": end / steps},
    )
    tolerance = amplitude * (mesh.tolerance + stepping_error(phase, steps)) + ROUNDING * offset
    pressure, speed = amplitude * math.cos(phase), amplitude * math.sin(phase) / impedance
    problem.expect_field("p", lambda p: offset + pressure * math.cos(k * p.x), tolerance)
    problem.expect_field("u", lambda p: [speed * math.sin(k * p.x), 0, 0], tolerance / impedance)
    return problem


FAMILIES = [impedance_tube, pressure_and_velocity, standing_wave]
