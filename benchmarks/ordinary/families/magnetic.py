"""Magnetostatics and eddy currents, by a vector potential.

The layers lie across x, currents and the potential A point along y, and the field B along z. So
A is held on ymin and ymax, and the sides across z need no condition.
"""

import cmath
import math
from collections.abc import Sequence

from ..closed_forms import Layered, root
from ..dice import Dice
from ..materials import AIR, METALS, MU0, WEAK_CONDUCTORS, Medium
from ..meshes import Point, block
from ..problem import Problem, held, unknown
from ..resolution import Needs

POTENTIAL = {"A": unknown("Hcurl", "v")}
RELUCTANCE = "inner(curl(A), curl(v))/mu*dx"


def busbar(dice: Dice) -> Problem:
    """By Ampere's law, H falls linearly through the current, and is constant beyond it."""
    layers = dice.split(dice.log(1e-4, 1), dice.randint(2, 4))
    mu = [MU0] + [dice.choice([AIR, *METALS]).mu for _ in layers[1:]]
    current = dice.log(1e2, 1e8)
    mesh = block(dice, layers, Needs("Hcurl", order=2))
    problem = Problem(
        mesh,
        fields=POTENTIAL,
        coefficients={"mu": mesh.by_layer(mu), "J": current},
        bilinear=RELUCTANCE,
        linear="J*v[1]*dx(layer0)",
        dirichlet=[held("A", ["xmax", "ymin", "ymax"])],
    )
    tolerance = mesh.tolerance * current * layers[0]
    field = f"{mesh.curl_z('A')}/mu"
    problem.expect_field(field, lambda p: -current * min(p.x, layers[0]), tolerance)
    return problem


def magnet_and_yoke(dice: Dice) -> Problem:
    """A magnet's flux returns through the layers beside it: H is uniform, and the net flux zero."""
    layers = dice.split(dice.log(1e-3, 0.3), dice.randint(2, 4))
    mu = [1.05 * MU0] + [dice.choice([AIR, *METALS]).mu for _ in layers[1:]]
    remanence = dice.uniform(0.2, 1.4)
    field = -remanence * layers[0] / sum(m * layer for m, layer in zip(mu, layers, strict=True))
    mesh = block(dice, layers, Needs("Hcurl"))
    problem = Problem(
        mesh,
        fields=POTENTIAL,
        coefficients={"mu": mesh.by_layer(mu), "Br": remanence},
        bilinear=RELUCTANCE,
        linear=f"Br/mu*{mesh.curl_z('v')}*dx(layer0)",
        dirichlet=[held("A", mesh.sides("xy"))],
    )
    flux = [m * field + remanence * (layer == 0) for layer, m in enumerate(mu)]
    tolerance = mesh.tolerance * max(map(abs, flux))
    problem.expect_field(mesh.curl_z("A"), lambda p: flux[p.layer], tolerance)
    return problem


def saturating_iron(dice: Dice) -> Problem:
    """A sheet of current sets H in iron and air. Brauer's law H = (a exp(b B^2) + c) B gives B."""
    a, b, c = dice.choice([(3.8, 2.17, 396.2), (0.3774, 2.97, 388.33), (49.4, 1.46, 520.6)])
    layers, field = dice.split(dice.log(1e-3, 0.5), 2, 10), dice.log(1, 1e5)
    flux = [root(lambda s: (a * math.exp(b * s * s) + c) * s - field, 0, 3), MU0 * field]
    mesh = block(dice, layers, Needs("Hcurl", solves=15))
    iron = f"{a}*exp({b}*inner(curl(A), curl(A))) + {c}"
    problem = Problem(
        mesh,
        fields=POTENTIAL,
        coefficients={"nu": mesh.by_layer([iron, 1 / MU0]), "K": field},
        residual="nu*inner(curl(A), curl(v))*dx - K*v[1]*ds(xmax)",
        dirichlet=[held("A", ["xmin", "ymin", "ymax"])],
    )
    problem.expect_field(
        mesh.curl_z("A"), lambda p: flux[p.layer], [mesh.tolerance * value for value in flux]
    )
    return problem


def superconducting_film(dice: Dice) -> Problem:
    """By London's law, A'' = A/lambda^2 in a film, which so screens the vacuum behind it."""
    depth = dice.log(3e-8, 1e-6)
    layers = [depth * dice.log(1, 1e4), depth * dice.log(0.01, 6), depth * dice.log(1, 1e4)]
    exact = Layered(layers, [1 / MU0] * 3, [0, 1 / (MU0 * depth**2), 0], 0, 1).driven(0, 1, 1e3)
    mesh = block(dice, layers, Needs("Hcurl", waves=exact.waves))
    problem = Problem(
        mesh,
        fields=POTENTIAL,
        coefficients={"mu": MU0, "depth": depth},
        bilinear=f"{RELUCTANCE} + inner(A, v)/(mu*depth^2)*dx(layer1)",
        linear="1e3*v[1]*ds(xmax)",
        dirichlet=[held("A", ["xmin", "ymin", "ymax"])],
    )
    tolerance = exact.value_tolerances(mesh.tolerance)[1]
    problem.expect_field("A", lambda p: [0, exact.value(p), 0], [None, tolerance, None])
    field = f"{mesh.curl_z('A')}/mu"
    problem.expect_field(field, exact.flux, exact.flux_tolerances(mesh.tolerance))
    return problem


def skin_layers(dice: Dice, media: Sequence[Medium], omega: float) -> list[float]:
    """Thicknesses of one device, with none much over four skin depths."""
    layers = dice.split(dice.log(1e-3, 3), len(media))
    rates = [math.sqrt(omega * medium.mu * medium.sigma) for medium in media]
    phase = max(rate * layer for rate, layer in zip(rates, layers, strict=True))
    return [layer * min(1, dice.uniform(3, 6) / phase) for layer in layers]


def eddy_currents(dice: Dice, media: Sequence[Medium]) -> Problem:
    """An alternating sheet of current at xmax drives (A'/mu)' = i omega sigma A."""
    omega, sheet = 2 * math.pi * dice.log(0.1, 1e6), dice.log(1, 1e5)
    layers, is_held = skin_layers(dice, media, omega), dice.chance(0.5)
    a, b = [1 / m.mu for m in media], [1j * omega * m.sigma for m in media]
    exact = Layered(layers, a, b, not is_held, is_held).driven(0, 1, sheet)
    mesh = block(dice, layers, Needs("Hcurl", waves=exact.waves, scalars=2))
    problem = Problem(
        mesh,
        fields=POTENTIAL,
        coefficients={
            "mu": mesh.by_layer([medium.mu for medium in media]),
            "sigma": mesh.by_layer([medium.sigma for medium in media]),
            "omega": omega,
            "K": mesh.vector(0, sheet),
        },
        bilinear=f"{RELUCTANCE} + 1j*omega*sigma*inner(A, v)*dx",
        linear="inner(K, v)*ds(xmax)",
        dirichlet=[held("A", ["ymin", "ymax"] + ["xmin"] * is_held)],
    )
    tolerances = zip(exact.value_tolerances(mesh.tolerance), media, strict=True)
    in_conductors = [tolerance if medium.sigma else None for tolerance, medium in tolerances]
    problem.expect_field("A", lambda p: [0, exact.value(p), 0], in_conductors)
    field = f"{mesh.curl_z('A')}/mu"
    problem.expect_field(field, exact.flux, exact.flux_tolerances(mesh.tolerance))
    return problem


def skin_effect(dice: Dice) -> Problem:
    """Plates of metal and gaps of air."""
    others = [dice.choice([AIR, AIR, *METALS]) for _ in range(dice.randint(0, 2))]
    return eddy_currents(dice, dice.shuffled([dice.choice(METALS), *others]))


def weak_conductor(dice: Dice) -> Problem:
    """Seawater, tissue or soil beside metal, where the weak currents must be right too."""
    media = [dice.choice(METALS), dice.choice(WEAK_CONDUCTORS)] + [AIR] * dice.randint(0, 1)
    return eddy_currents(dice, dice.shuffled(media))


def moving_metal(dice: Dice) -> Problem:
    """Metal that moves along x carries A = exp(-r x), where r^2 = mu sigma (i omega - U r)."""
    metal, omega, speed = dice.choice(METALS), 2 * math.pi * dice.log(1, 1e4), dice.log(0.01, 100)
    drift, skin = metal.mu * metal.sigma * speed / 2, 1j * omega * metal.mu * metal.sigma
    rate = skin / (cmath.sqrt(drift**2 + skin) + drift)
    length = min(dice.log(0.3, 4) / abs(rate), 30 / drift, 3)
    mesh = block(dice, [length], Needs("Hcurl", waves=[abs(rate) + drift / 10], scalars=2))
    motion = "[0, U*curl(A)]" if mesh.dim == 2 else "cross(curl(A), [U, 0, 0])"
    problem = Problem(
        mesh,
        fields=POTENTIAL,
        coefficients={"mu": metal.mu, "sigma": metal.sigma, "omega": omega, "U": speed},
        bilinear=f"{RELUCTANCE} + sigma*inner(1j*omega*A + {motion}, v)*dx"
        f" + ({rate.real} + {rate.imag}*1j)/mu*inner(cross(n, A), cross(n, v))*ds(xmax)",
        linear=0,
        dirichlet=[held("A", mesh.sides("y")), held("A", "xmin", mesh.vector(0, 1e-3))],
    )
    tolerance = 1e-3 * mesh.tolerance
    problem.expect_field("A", lambda p: [0, 1e-3 * cmath.exp(-rate * p.x), 0], tolerance)
    return problem


def driven_strip(dice: Dice) -> Problem:
    """The A-V form, with a voltage along a strip. E = -i omega A - grad V obeys the skin's law."""
    media, omega = [dice.choice(METALS), AIR], 2 * math.pi * dice.log(0.1, 1e6)
    layers, volts = skin_layers(dice, media, omega), dice.log(1e-6, 100)
    shape = Layered(layers, [1 / m.mu for m in media], [1j * omega * m.sigma for m in media], 1, 0)
    mesh = block(dice, layers, Needs("Hcurl", waves=shape.waves, scalars=3))
    exact = shape.driven(1, 0, volts / mesh.size[1])
    weight = dice.choice(["1", "-1", "1/(1j*omega)"])
    problem = Problem(
        mesh,
        fields={**POTENTIAL, "V": unknown("H1", "q", **{"in": ["layer0"]})},
        coefficients={
            "mu": mesh.by_layer([medium.mu for medium in media]),
            "sigma": media[0].sigma,
            "omega": omega,
            "E": "-1j*omega*A - grad(V)",
        },
        bilinear=f"{RELUCTANCE} - sigma*(inner(E, v) + {weight}*inner(E, grad(q)))*dx(layer0)",
        linear=0,
        dirichlet=[
            held("A", ["xmax", "ymin", "ymax"]),
            held("V", "ymin", volts),
            held("V", "ymax"),
        ],
    )
    tolerance = exact.value_tolerances(mesh.tolerance)[0]
    problem.expect_field("E", lambda p: [0, exact.value(p), 0], [tolerance, None])
    field = f"-1j*omega*{mesh.curl_z('A')}/mu"
    problem.expect_field(field, exact.flux, exact.flux_tolerances(mesh.tolerance))
    return problem


def field_of_a_solved_current(dice: Dice) -> Problem:
    """A chain: one form finds the uniform current in a bar, and the next its field."""
    layers = dice.split(dice.log(1e-3, 1), 3, 10)
    metal, volts = dice.choice(METALS), dice.log(1e-6, 1)
    mesh = block(dice, layers, Needs("Hcurl", order=2, solves=2))
    problem = Problem(
        mesh,
        fields=POTENTIAL,
        coefficients={"mu": mesh.by_layer([MU0, metal.mu, MU0]), "sigma": metal.sigma},
        bilinear=RELUCTANCE,
        linear="-sigma*inner(grad(V), v)*dx(layer1)",
        dirichlet=[held("A", ["xmax", "ymin", "ymax"])],
    )
    problem.add_given_form(
        "V",
        fields={"V": unknown("H1", "q", **{"in": ["layer1"]})},
        bilinear=f"{metal.sigma}*inner(grad(V), grad(q))*dx(layer1)",
        linear=0,
        dirichlet=[held("V", "ymin", volts), held("V", "ymax")],
    )
    current = metal.sigma * volts / mesh.size[1]
    problem.expect_field(
        f"{mesh.curl_z('A')}/mu",
        lambda p: -current * min(max(p.x - layers[0], 0), layers[1]),
        mesh.tolerance * current * layers[1],
    )
    return problem


def ramped_field(dice: Dice) -> Problem:
    """Under H = r t in the air, a plate of depth d has H = r (t + mu sigma (x^2 - d^2)/2)."""
    metal, layers = dice.choice(METALS), dice.split(dice.log(1e-3, 0.3), 2, 10)
    depth, slowness = layers[0], metal.mu * metal.sigma
    end, steps = slowness * depth**2 * dice.log(0.01, 1e3), dice.randint(2, 5)
    rate = dice.log(1, 1e5) / end
    mesh = block(dice, layers, Needs("Hcurl", order=3, solves=3 * steps))
    inside = f"min(x, {depth})"
    start = f"{metal.mu * rate * slowness}*({inside}^3/6 - {depth**2}*{inside}/2)"
    problem = Problem(
        mesh,
        fields=POTENTIAL,
        coefficients={"mu": mesh.by_layer([metal.mu, MU0]), "sigma": metal.sigma, "r": rate},
        residual=f"{RELUCTANCE} + sigma*inner(Dt(A), v)*dx(layer0) - r*t*v[1]*ds(xmax)",
        dirichlet=[held("A", ["xmin", "ymin", "ymax"])],
        initial={"A": mesh.vector(0, start)},
        time={"end": end, "step": end / steps},
    )

    def field(point: Point) -> float:
        return rate * (end + slowness * (min(point.x, depth) ** 2 - depth**2) / 2)

    tolerance = mesh.tolerance * rate * (end + slowness * depth**2 / 2)
    problem.expect_field(f"{mesh.curl_z('A')}/mu", field, tolerance)
    return problem


FAMILIES = [
    busbar,
    magnet_and_yoke,
    saturating_iron,
    superconducting_film,
    skin_effect,
    weak_conductor,
    moving_metal,
    driven_strip,
    field_of_a_solved_current,
    ramped_field,
]
