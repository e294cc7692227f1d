"""Electrostatics, and steady or slow currents, by a scalar potential."""

import math

from ..closed_forms import Layered
from ..dice import Dice
from ..materials import EPS0, INSULATORS, METALS, WEAK_CONDUCTORS
from ..meshes import block, ring
from ..problem import Problem, held, unknown
from ..resolution import Needs

POTENTIAL = {"V": unknown("H1", "q")}


def floating_plate(dice: Dice) -> Problem:
    """A huge permittivity stands for a floating plate. The layers are capacitors in series."""
    layers = dice.split(dice.log(1e-7, 0.1), dice.choice([3, 5]), 100)
    eps = [dice.choice(INSULATORS).eps for _ in layers]
    eps[1::2] = [EPS0 * dice.log(1e5, 1e12) for _ in eps[1::2]]
    volts = dice.log(1e-3, 1e5)
    exact = Layered(layers, eps, [0] * len(layers), 0, 1).driven(1, 0, volts)
    mesh = block(dice, layers, Needs())
    problem = Problem(
        mesh,
        fields=POTENTIAL,
        coefficients={"eps": mesh.by_layer(eps)},
        bilinear="eps*inner(grad(V), grad(q))*dx",
        linear=0,
        dirichlet=[held("V", "xmin"), held("V", "xmax", volts)],
    )
    problem.expect_field("V", exact.value, exact.value_tolerances(mesh.tolerance))
    energy = exact.first_flux.real * volts * mesh.section / 2
    problem.expect_integral("eps*inner(grad(V), grad(V))/2*dx", energy, mesh.tolerance * energy)
    return problem


def resistor_stack(dice: Dice) -> Problem:
    """Metals, electrolytes and insulators in series carry one current."""
    layers = dice.split(dice.log(1e-5, 10), dice.randint(2, 4), 100)
    sigma = [dice.choice(METALS + WEAK_CONDUCTORS + INSULATORS).sigma for _ in layers]
    volts, is_held = dice.log(1e-3, 1e4), dice.chance(0.5)
    exact = Layered(layers, sigma, [0] * len(layers), 0, 1).driven(1, 0, volts)
    mesh = block(dice, layers, Needs())
    problem = Problem(
        mesh,
        fields=POTENTIAL,
        coefficients={"sigma": mesh.by_layer(sigma), "J": exact.first_flux.real},
        bilinear="sigma*inner(grad(V), grad(q))*dx",
        linear=0 if is_held else "J*q*ds(xmax)",
        dirichlet=[held("V", "xmin")] + [held("V", "xmax", volts)] * is_held,
    )
    problem.expect_field("V", exact.value, exact.value_tolerances(mesh.tolerance))
    return problem


def ungrounded_bar(dice: Dice) -> Problem:
    """A current enters and leaves a bar in air. The potential is linear, and its mean is zero."""
    layers = dice.split(dice.log(1e-4, 10), 3, 10)
    sigma, current = dice.choice(METALS + WEAK_CONDUCTORS).sigma, dice.log(1e-3, 1e7)
    mesh = block(dice, layers, Needs())
    sides = [dice.choice(["", ", from=layer1"]) for _ in range(2)]
    problem = Problem(
        mesh,
        fields={"V": unknown("H1", "q", **{"in": ["layer1"]})},
        coefficients={"sigma": sigma, "J": current},
        bilinear="sigma*inner(grad(V), grad(q))*dx(layer1)",
        linear=f"J*q*ds(interface2{sides[0]}) - J*q*ds(interface1{sides[1]})",
    )
    middle, slope = layers[0] + layers[1] / 2, current / sigma
    tolerance = mesh.tolerance * slope * layers[1]
    problem.expect_field("V", lambda p: slope * (p.x - middle) * (p.layer == 1), tolerance)
    return problem


def impedance_spectrum(dice: Dice) -> Problem:
    """Layers of admittivity sigma + i omega eps in series, swept over decades of frequency."""
    layers = dice.split(dice.log(1e-6, 0.1), dice.randint(2, 3), 100)
    media = [dice.choice(WEAK_CONDUCTORS + INSULATORS + METALS[:1]) for _ in layers]
    lowest, ratio, count = dice.log(1e-2, 1e3), dice.log(1.1, 1e5), dice.choice([2, 5, 17])
    mesh = block(dice, layers, Needs(scalars=2, solves=count))
    problem = Problem(
        mesh,
        fields=POTENTIAL,
        coefficients={
            "sigma": mesh.by_layer([medium.sigma for medium in media]),
            "eps": mesh.by_layer([medium.eps for medium in media]),
            "f": lowest,
        },
        bilinear="(sigma + 2j*pi*f*eps)*inner(grad(V), grad(q))*dx",
        linear=0,
        dirichlet=[held("V", "xmin"), held("V", "xmax", 1)],
        sweep={
            "coefficients.f": {
                "from": lowest,
                "to": lowest * ratio,
                "count": count,
                "spacing": "log",
            }
        },
    )
    for row in range(count):
        omega = 2 * math.pi * lowest * ratio ** (row / (count - 1))
        admittivity = [medium.sigma + 1j * omega * medium.eps for medium in media]
        exact = Layered(layers, admittivity, [0] * len(layers), 0, 1).driven(1, 0, 1)
        problem.expect_field("V", exact.value, exact.value_tolerances(mesh.tolerance), row)
    return problem


def coaxial_cable(dice: Dice) -> Problem:
    """The potential is linear in log r, and a metre has the capacitance 2 pi eps / log(b/a)."""
    inner, ratio, volts = dice.log(1e-6, 0.1), dice.log(1.1, 30), dice.log(1e-3, 4e5)
    eps, angle = dice.choice(INSULATORS).eps, dice.choice([0.2, math.pi / 2, 2 * math.pi])
    mesh = ring(dice, inner, inner * ratio, angle, Needs())
    problem = Problem(
        mesh,
        fields=POTENTIAL,
        coefficients={"eps": eps},
        bilinear="eps*inner(grad(V), grad(q))*dx",
        linear=0,
        dirichlet=[held("V", "xmin"), held("V", "xmax", volts)],
    )
    tolerance = mesh.tolerance * volts
    problem.expect_field("V", lambda p: volts * math.log(p.radius / inner, ratio), tolerance)
    energy = eps * mesh.section / math.log(ratio) * volts**2 / 2
    problem.expect_integral("eps*inner(grad(V), grad(V))/2*dx", energy, mesh.tolerance * energy)
    return problem


FAMILIES = [floating_plate, resistor_stack, ungrounded_bar, impedance_spectrum, coaxial_cable]
