"""Conduction of heat, steady and in time. Temperatures are in kelvin."""

import math

from ..closed_forms import Layered, integrate, root
from ..dice import Dice
from ..materials import SOLIDS, STEFAN_BOLTZMANN
from ..meshes import SOLVER_ERROR, block, ring
from ..problem import OFFSET_ERROR, ROUNDING, Problem, held, stepping_error, unknown
from ..resolution import Needs

TEMPERATURE = {"T": unknown("H1", "v")}
CONDUCTION = "k*inner(grad(T), grad(v))*dx"


def layered_wall(dice: Dice) -> Problem:
    """A flux crosses layers into a film of fluid. The temperature is linear in each layer."""
    layers = dice.split(dice.log(1e-4, 1), dice.randint(1, 4), 300)
    k = [dice.choice(SOLIDS).conductivity for _ in layers]
    film, ambient, most = dice.log(2, 1e5), dice.uniform(250, 400), dice.log(0.1, 500)
    rise = Layered(layers, k, [0] * len(layers), 1, film).driven(1, 0, most)
    mesh = block(dice, layers, Needs())
    flux, is_held = rise.first_flux.real, dice.chance(0.5)
    problem = Problem(
        mesh,
        fields=TEMPERATURE,
        coefficients={"k": mesh.by_layer(k), "h": film, "Ta": ambient, "q": flux},
        bilinear=f"{CONDUCTION} + h*T*v*ds(xmin)",
        linear="h*Ta*v*ds(xmin)" + ("" if is_held else " + q*v*ds(xmax)"),
        dirichlet=[held("T", "xmax", ambient + most)] if is_held else None,
    )
    tolerance = mesh.tolerance * most + OFFSET_ERROR * ambient
    problem.expect_field("T - Ta", rise.value, tolerance)
    return problem


def perfused_tissue(dice: Dice) -> Problem:
    """Pennes' equation under a warm pad: the rise over the blood's temperature is a cosh."""
    k, perfusion = dice.uniform(0.2, 0.6), dice.log(200, 4e4)
    depth, pad = dice.log(0.01, 8) * math.sqrt(k / perfusion), dice.log(0.1, 30)
    rise = Layered([depth], [k], [perfusion], 1, 0).driven(1, 0, pad)
    mesh = block(dice, [depth], Needs(waves=rise.waves))
    problem = Problem(
        mesh,
        fields=TEMPERATURE,
        coefficients={"k": k, "w": perfusion},
        bilinear=f"{CONDUCTION} + w*T*v*dx",
        linear="w*310*v*dx",
        dirichlet=[held("T", "xmax", 310 + pad)],
    )
    problem.expect_field("T - 310", rise.value, mesh.tolerance * pad + OFFSET_ERROR * 310)
    return problem


def lagged_pipe(dice: Dice) -> Problem:
    """Heat leaves a pipe through its lagging, where the temperature is linear in log r."""
    inner, k = dice.log(1e-4, 1), dice.choice(SOLIDS).conductivity
    outer, film, rise = inner * dice.log(1.1, 10), dice.log(2, 1e4), dice.log(1, 500)
    mesh = ring(dice, inner, outer, dice.choice([0.3, math.pi / 2, 2 * math.pi]), Needs())
    slope = rise / (math.log(outer / inner) + k / (film * outer))
    problem = Problem(
        mesh,
        fields=TEMPERATURE,
        coefficients={"k": k, "h": film},
        bilinear=f"{CONDUCTION} + h*T*v*ds(xmax)",
        linear="h*293*v*ds(xmax)",
        dirichlet=[held("T", "xmin", 293 + rise)],
    )
    tolerance = mesh.tolerance * rise + OFFSET_ERROR * 293
    problem.expect_field("T - 293", lambda p: rise - slope * math.log(p.radius / inner), tolerance)
    return problem


def contact_resistance(dice: Dice) -> Problem:
    """Two bodies have a field each, and the temperature jumps by q/h where they touch."""
    layers = dice.split(dice.log(1e-3, 0.3), 2)
    k, h = [dice.choice(SOLIDS).conductivity for _ in layers], dice.log(1e2, 1e6)
    rise = dice.log(1, 200)
    flux = rise / (layers[0] / k[0] + 1 / h + layers[1] / k[1])
    mesh = block(dice, layers, Needs(scalars=2))
    problem = Problem(
        mesh,
        fields={
            "T": unknown("H1", "v", **{"in": ["layer0"]}),
            "U": unknown("H1", "w", **{"in": ["layer1"]}),
        },
        coefficients={"k": mesh.by_layer(k), "h": h, "q": flux},
        bilinear=f"{CONDUCTION} + k*inner(grad(U), grad(w))*dx + h*(T - U)*(v - w)*ds(interface1)",
        linear="q*w*ds(xmax)",
        dirichlet=[held("T", "xmin", 293)],
    )
    tolerance = mesh.tolerance * rise + OFFSET_ERROR * 293
    problem.expect_field("T - 293", lambda p: flux * p.x / k[0], [tolerance, None])
    problem.expect_field(
        "U - 293", lambda p: rise - flux * (sum(layers) - p.x) / k[1], [None, tolerance]
    )
    return problem


def heat_spreader(dice: Dice) -> Problem:
    """Fibres at an angle conduct far better than their matrix. Fluxes keep a uniform gradient."""
    length, k, angle = dice.log(1e-4, 1), dice.log(0.1, 10), dice.uniform(0, math.pi)
    ratio, rise = dice.log(2, 1e6), dice.log(0.1, 100)  # from wood to a magnetised plasma
    mesh = block(dice, [length], Needs())
    problem = Problem(
        mesh,
        fields=TEMPERATURE,
        coefficients={
            "b": mesh.vector(math.cos(angle), math.sin(angle)),
            "K": f"{k}*(Identity({mesh.dim}) + {ratio}*outer(b, b))",
            "gradient": mesh.vector(rise / length),
        },
        bilinear="inner(K*grad(T), grad(v))*dx",
        linear="dot(K*gradient, n)*v*ds",
        dirichlet=[held("T", "xmin", 293)],
    )
    tolerance = mesh.tolerance * rise + OFFSET_ERROR * 293
    problem.expect_field("T - 293", lambda p: rise * p.x / length, tolerance)
    return problem


def fuel_rod(dice: Dice) -> Problem:
    """A heated rod, with x as the radius of an axisymmetric form, has a parabolic temperature."""
    radius, k = dice.log(1e-5, 0.1), dice.choice(SOLIDS).conductivity
    film, rise = dice.log(5, 1e5), dice.log(0.1, 1500)
    source = rise / (radius / (2 * film) + radius**2 / (4 * k))
    mesh = block(dice, [radius], Needs(order=3), [radius * dice.log(0.3, 1e3)])
    problem = Problem(
        mesh,
        fields=TEMPERATURE,
        coefficients={"k": k, "h": film, "Q": source},
        bilinear=f"2*pi*x*{CONDUCTION} + 2*pi*x*h*T*v*ds(xmax)",
        linear="2*pi*x*Q*v*dx + 2*pi*x*h*560*v*ds(xmax)",
    )
    tolerance = mesh.tolerance * rise + OFFSET_ERROR * 560
    problem.expect_field("T - 560", lambda p: rise - source * p.x**2 / (4 * k), tolerance)
    return problem


def hot_crystal(dice: Dice) -> Problem:
    """With a conductivity that falls as 1/T, the temperature is exponential in x."""
    length, cold = dice.log(1e-5, 0.1), dice.uniform(77, 400)
    growth = dice.log(1e-5, 1.5)
    mesh = block(dice, [length], Needs(waves=[growth / length], solves=5))
    problem = Problem(
        mesh,
        fields=TEMPERATURE,
        coefficients={"k": "45000/T", "q": 45000 * growth / length},
        residual=f"{CONDUCTION} - q*v*ds(xmax)",
        dirichlet=[held("T", "xmin", cold)],
        initial={"T": cold},
    )
    tolerance = mesh.tolerance * cold * math.expm1(growth) + ROUNDING * cold
    problem.expect_field("T", lambda p: cold * math.exp(growth * p.x / length), tolerance)
    return problem


def radiator(dice: Dice) -> Problem:
    """A heated panel loses its flux q by radiation alone, so e sigma (T^4 - Ta^4) = q there."""
    k, flux = dice.choice(SOLIDS).conductivity, dice.log(0.1, 1e5)
    thickness = min(dice.log(1e-4, 0.1), 500 * k / flux)
    emission, ambient = dice.uniform(0.03, 1) * STEFAN_BOLTZMANN, dice.choice([3, 77, 293])
    surface = (flux / emission + ambient**4) ** 0.25
    mesh = block(dice, [thickness], Needs(solves=8))
    problem = Problem(
        mesh,
        fields=TEMPERATURE,
        coefficients={"k": k, "q": flux, "e": emission, "Ta": ambient},
        residual=f"{CONDUCTION} + e*(T^4 - Ta^4)*v*ds(xmin) - q*v*ds(xmax)",
        initial={"T": 293},
    )
    change = abs(surface - 293) + flux * thickness / k
    tolerance = mesh.tolerance * change + ROUNDING * surface
    problem.expect_field("T", lambda p: surface + flux * p.x / k, tolerance)
    return problem


def cooling_slab(dice: Dice) -> Problem:
    """The slowest mode of a slab decays exponentially, on top of the room's temperature."""
    solid, length, amplitude = dice.choice(SOLIDS), dice.log(1e-6, 3), dice.log(1e-4, 300)
    wave, decay, steps = math.pi / (2 * length), dice.log(1e-3, 1), dice.randint(4, 10)
    end = decay * solid.capacity / (solid.conductivity * wave**2)
    mesh = block(dice, [length], Needs(waves=[wave], solves=3 * steps))
    problem = Problem(
        mesh,
        fields=TEMPERATURE,
        coefficients={"k": solid.conductivity, "c": solid.capacity, "a": amplitude, "w": wave},
        residual=f"c*Dt(T)*v*dx + {CONDUCTION}",
        dirichlet=[held("T", "xmin", 293)],
        initial={"T": "293 + a*sin(w*x)"},
        time={"end": end, "step": end / steps},
    )
    tolerance = amplitude * (mesh.tolerance + stepping_error(decay, steps)) + ROUNDING * 293
    left = amplitude * math.exp(-decay)
    problem.expect_field("T - 293", lambda p: left * math.sin(wave * p.x), tolerance)
    return problem


def radiating_foil(dice: Dice) -> Problem:
    """A foil stays uniform as it radiates from its faces: c T' = -e (T^4 - Ta^4)."""
    solid, size = dice.choice(SOLIDS), dice.log(1e-2, 1)
    emission = 2 * dice.uniform(0.03, 1) * STEFAN_BOLTZMANN / dice.log(1e-5, 1e-2)
    start, decay, steps = 293 + dice.log(0.01, 1500), dice.log(1e-5, 0.5), dice.randint(3, 8)
    end = decay * solid.capacity / (4 * emission * start**3)
    (drop,) = integrate(
        lambda d: [emission * ((start - d[0]) ** 4 - 293**4) / solid.capacity], [0], end
    )
    mesh = block(dice, [size], Needs(solves=6 * steps), [size * dice.log(0.1, 1)])
    problem = Problem(
        mesh,
        fields=TEMPERATURE,
        coefficients={"k": solid.conductivity, "c": solid.capacity, "e": emission},
        residual=f"(c*Dt(T) + e*(T^4 - 293^4))*v*dx + {CONDUCTION}",
        initial={"T": start},
        time={"end": end, "step": end / steps},
    )
    # The derivatives of T^4 make the time's error that of a decay twice as fast.
    tolerance = drop * (mesh.tolerance + stepping_error(2 * decay, steps) / decay)
    problem.expect_field("T", lambda p: start - drop, tolerance + ROUNDING * start)
    return problem


def melting(dice: Dice) -> Problem:
    """A uniform source raises the enthalpy H(T) linearly in time, through the latent heat."""
    capacity, latent, melts, k = dice.choice(
        [(4.2e6, 3.3e8, 273, 2), (1.7e6, 1.7e8, 330, 0.2), (2.6e6, 1.07e9, 933, 200)]
    )  # ice, paraffin and aluminium
    width, start = dice.log(0.1, 5), melts - dice.uniform(5, 50)

    def enthalpy(temperature: float) -> float:
        return capacity * temperature + latent * (1 + math.tanh((temperature - melts) / width)) / 2

    heat, end, steps = latent * dice.uniform(0.2, 2), dice.log(1, 1e4), dice.randint(3, 10)
    final = root(lambda t: enthalpy(t) - enthalpy(start) - heat, start, start + heat / capacity)
    mesh = block(dice, [dice.log(1e-3, 0.3)], Needs(solves=15 * steps))
    law = f"{capacity}*T + {latent}*(1 + tanh((T - {melts})/{width}))/2"
    problem = Problem(
        mesh,
        fields=TEMPERATURE,
        coefficients={"k": k, "H": law, "Q": heat / end},
        residual=f"(Dt(H) - Q)*v*dx + {CONDUCTION}",
        initial={"T": start},
        time={"end": end, "step": end / steps},
    )
    problem.expect_field("T", lambda p: final, mesh.tolerance * (final - start))
    return problem


def heater_pulse(dice: Dice) -> Problem:
    """An insulated stack keeps the energy of a pulse that ends with a step, on any mesh."""
    layers = dice.split(dice.log(1e-5, 0.1), dice.randint(1, 3))
    solids = [dice.choice(SOLIDS) for _ in layers]
    capacity = sum(solid.capacity * layer for solid, layer in zip(solids, layers, strict=True))
    step = dice.log(1e-3, 10) * capacity * sum(layers) / solids[0].conductivity
    steps_on, energy = dice.randint(1, 4), capacity * dice.log(1e-4, 100)
    mesh = block(dice, layers, Needs(solves=20))
    problem = Problem(
        mesh,
        fields=TEMPERATURE,
        coefficients={
            "k": mesh.by_layer([solid.conductivity for solid in solids]),
            "c": mesh.by_layer([solid.capacity for solid in solids]),
            "q": energy / (steps_on * step),
            "off": steps_on * step,
        },
        residual=f"c*Dt(T)*v*dx + {CONDUCTION}"
        f" - conditional(t {dice.choice(['<', '<='])} off, q, 0)*v*ds(xmin)",
        initial={"T": 293},
        time={"end": (steps_on + dice.randint(1, 3)) * step, "step": step},
    )
    tolerance = (SOLVER_ERROR * energy + ROUNDING * 293 * capacity) * mesh.section
    problem.expect_integral("c*(T - 293)*dx", energy * mesh.section, tolerance)
    return problem


FAMILIES = [
    layered_wall,
    perfused_tissue,
    lagged_pipe,
    contact_resistance,
    heat_spreader,
    fuel_rod,
    hot_crystal,
    radiator,
    cooling_slab,
    radiating_foil,
    melting,
    heater_pulse,
]
