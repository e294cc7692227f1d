"""Coupled fields and less common laws, from chemistry, geology, reactors and devices."""

import cmath
import math

from ..dice import Dice
from ..materials import (
    BOLTZMANN,
    ELECTRON_CHARGE,
    EPS0,
    FLUIDS,
    INSULATORS,
    MU0,
    PERMEABILITIES,
    SOLIDS,
    WEAK_CONDUCTORS,
)
from ..meshes import Point, block, draw_widths
from ..problem import ROUNDING, Problem, held, rollers, stepping_error, unknown
from ..resolution import Needs
from .flow import stable_pair


def double_layer(dice: Dice) -> Problem:
    """Gouy and Chapman's solution of V'' = kappa^2 Vt sinh(V/Vt), beside a charged wall."""
    thermal, eps = BOLTZMANN * 298 / ELECTRON_CHARGE, 78 * EPS0
    charge, wall = 2 * 96485 * dice.log(1e-3, 1e3), dice.sign() * dice.log(1e-3, 0.2)
    kappa, steepness = math.sqrt(charge / (eps * thermal)), math.tanh(wall / (4 * thermal))
    to_the_pole = -math.log(abs(steepness)) / kappa
    wave = kappa + 4 / to_the_pole
    length = dice.log(2, 30) / wave

    def potential(x: float) -> float:
        return 4 * thermal * math.atanh(steepness * math.exp(-kappa * x))

    mesh = block(dice, [length], Needs(waves=[wave], solves=8))
    problem = Problem(
        mesh,
        fields={"V": unknown("H1", "q")},
        coefficients={"eps": eps, "rho": charge, "Vt": thermal},
        residual="(eps*inner(grad(V), grad(q)) + rho*sinh(V/Vt)*q)*dx",
        dirichlet=[held("V", "xmin", wall), held("V", "xmax", potential(length))],
    )
    problem.expect_field("V", lambda p: potential(p.x), mesh.tolerance * abs(wall))
    return problem


def consolidation(dice: Dice) -> Problem:
    """Biot's equations for a column that drains at its top: the pressure's first mode decays."""
    depth, shear, pressure = dice.log(0.02, 300), dice.log(1e5, 1e10), dice.log(1e2, 1e7)
    lame, mobility = shear * dice.uniform(0.5, 4), dice.choice(PERMEABILITIES) / 1e-3
    storage, modulus = dice.choice([0, 1e-10]), lame + 2 * shear
    k, decay, steps = math.pi / (2 * depth), dice.log(0.01, 1), dice.randint(4, 8)
    end = decay * (storage + 1 / modulus) / (mobility * k**2)
    settling = pressure / (modulus * k)
    mesh = block(dice, [depth], Needs(waves=[k], scalars=2, is_vector=True, solves=3 * steps))
    problem = Problem(
        mesh,
        fields={"u": unknown("H1", "v", components=mesh.dim), "p": unknown("H1", "q")},
        coefficients={"mu": shear, "lam": lame, "K": mobility, "S": storage, "k": k},
        residual="(2*mu*inner(sym(grad(u)), grad(v)) + (lam*div(u) - p)*div(v)"
        " + Dt(S*p + div(u))*q + K*inner(grad(p), grad(q)))*dx",
        dirichlet=[*rollers(mesh, "u", "yz"), held("u", "xmin"), held("p", "xmax")],
        initial={"p": f"{pressure}*cos(k*x)", "u": mesh.vector(f"{settling}*sin(k*x)")},
        time={"end": end, "step": end / steps},
    )
    tolerance, left = mesh.tolerance + stepping_error(decay, steps), math.exp(-decay)
    problem.expect_field(f"p/{pressure}", lambda p: left * math.cos(k * p.x), tolerance)
    problem.expect_field(f"u/{settling}", lambda p: [left * math.sin(k * p.x), 0, 0], tolerance)
    return problem


def hartmann_flow(dice: Dice) -> Problem:
    """A field B across a channel flattens the speed u of a liquid metal, which induces b."""
    viscosity, sigma = dice.choice([(1.5e-3, 1e6), (7e-4, 1e7), (1e-3, 4)])  # Hg, Na, seawater
    half, gradient = dice.log(1e-4, 0.1), dice.log(1e-2, 1e4)
    field = min(dice.log(0.01, 20) / (half * math.sqrt(sigma / viscosity)), 10)
    number = field * half * math.sqrt(sigma / viscosity)
    mesh = block(dice, [2 * half], Needs(order=3, waves=[(1 + number) / half], scalars=2))
    tests = dice.shuffled(["v", "c"])
    problem = Problem(
        mesh,
        fields={"u": unknown("H1", tests[0]), "b": unknown("H1", tests[1])},
        coefficients={"eta": viscosity, "sigma": sigma, "mu": MU0, "B": field, "G": gradient},
        bilinear="(eta*inner(grad(u), grad(v)) - B/mu*b.dx(0)*v"
        " + inner(grad(b), grad(c))/(mu*sigma) - B*u.dx(0)*c)*dx",
        linear="G*v*dx",
        dirichlet=[held("u", mesh.sides("x")), held("b", mesh.sides("x"))],
    )

    def speed(x: float) -> float:
        shape = (math.cosh(number) - math.cosh(number * (x / half - 1))) / math.sinh(number)
        return gradient * half**2 / (viscosity * number) * shape

    def induced(x: float) -> float:
        shape = math.sinh(number * (x / half - 1)) / math.sinh(number) - (x / half - 1)
        return MU0 * gradient * half / field * shape

    problem.expect_field("u", lambda p: speed(p.x), mesh.tolerance * speed(half))
    problem.expect_field("b", lambda p: induced(p.x), mesh.tolerance * induced(half / 2))
    return problem


def peltier_leg(dice: Dice) -> Problem:
    """With a constant Seebeck coefficient S, Joule's heat makes T a parabola, and V follows."""
    sigma, k, seebeck = dice.choice([(1e5, 1.5, 2e-4), (2e6, 22, -3.5e-5), (5.8e7, 400, 1.8e-6)])
    length, bulge, step = dice.log(1e-5, 0.1), dice.log(1e-4, 50), dice.log(1e-2, 70)
    current = dice.sign() * math.sqrt(8 * k * sigma * bulge) / length
    mesh = block(dice, [length], Needs(order=3, scalars=2, solves=5))
    problem = Problem(
        mesh,
        fields={"T": unknown("H1", "v"), "V": unknown("H1", "q")},
        coefficients={
            "sigma": sigma,
            "k": k,
            "S": seebeck,
            "J0": current,
            "J": "-sigma*(grad(V) + S*grad(T))",
        },
        residual="(inner(k*grad(T) - S*T*J, grad(v)) + inner(J, grad(V))*v - inner(J, grad(q)))*dx"
        " + J0*q*ds(xmax)",
        dirichlet=[held("T", "xmin", 300), held("T", "xmax", 300 + step), held("V", "xmin")],
        initial={"T": 300},
    )

    def rise(point: Point) -> float:
        return (step + 4 * bulge * (1 - point.x / length)) * point.x / length

    volts = abs(current) * length / sigma + abs(seebeck) * (step + bulge)
    problem.expect_field("T - 300", rise, mesh.tolerance * (step + bulge) + ROUNDING * 300)
    problem.expect_field(
        "V", lambda p: -current * p.x / sigma - seebeck * rise(p), mesh.tolerance * volts
    )
    return problem


def subcritical_core(dice: Dice) -> Problem:
    """Fast and thermal neutrons multiply a source sin(k x) by 1/(1 - k_eff)."""
    length, source, k_eff = dice.log(0.3, 5), dice.log(1e6, 1e18), 1 - dice.log(1e-3, 0.5)
    k, slowing = math.pi / length, dice.uniform(1, 3)
    fast_loss, thermal_loss = 0.015 * k**2 + 1 + slowing, 0.004 * k**2 + 8
    mesh = block(dice, [length], Needs(waves=[k], scalars=2))
    tests = dice.shuffled(["v", "w"])
    problem = Problem(
        mesh,
        fields={"fast": unknown("H1", tests[0]), "slow": unknown("H1", tests[1])},
        coefficients={"s": slowing, "f": k_eff * fast_loss * thermal_loss / slowing, "k": k},
        bilinear="(0.015*inner(grad(fast), grad(v)) + ((1 + s)*fast - f*slow)*v"
        " + 0.004*inner(grad(slow), grad(w)) + (8*slow - s*fast)*w)*dx",
        linear=f"{source}*sin(k*x)*v*dx",
        dirichlet=[held("fast", mesh.sides("x")), held("slow", mesh.sides("x"))],
    )
    fast = source / (fast_loss * (1 - k_eff))
    tolerance = mesh.tolerance + mesh.error**2 / (1 - k_eff)
    for relative in f"fast/{fast}", f"slow/{fast * slowing / thermal_loss}":
        problem.expect_field(relative, lambda p: math.sin(k * p.x), tolerance)
    return problem


def hall_bar(dice: Dice) -> Problem:
    """A current along x in a magnetic field tilts the electric field by the Hall angle."""
    length, sigma, current = dice.log(1e-6, 0.1), dice.log(1, 6e7), dice.log(1, 1e7)
    tangent = dice.sign() * dice.log(1e-4, 300)  # the mobility times the field
    mesh = block(dice, [length], Needs())
    turned = mesh.vector("V.dx(0) - b*V.dx(1)", "V.dx(1) + b*V.dx(0)", "(1 + b^2)*V.dx(2)")
    problem = Problem(
        mesh,
        fields={"V": unknown("H1", "q")},
        coefficients={"sigma": sigma, "b": tangent, "J": current},
        bilinear=f"sigma/(1 + b^2)*inner({turned}, grad(q))*dx",
        linear="J*q*ds(xmin) - J*q*ds(xmax)",
    )
    field, width = current / sigma, mesh.size[1]
    problem.expect_field(
        "V",
        lambda p: field * (length / 2 - p.x + tangent * (p.y - width / 2)),
        mesh.tolerance * field * (length + abs(tangent) * width),
    )
    return problem


def clamped_plate(dice: Dice) -> Problem:
    """Kirchhoff's plate as two equations, for w and the moment: w = q x^2 (L - x)^2/(24 D)."""
    solid, length = dice.choice(SOLIDS), dice.log(1e-4, 10)
    thickness = length / dice.log(20, 1e3)
    rigidity = solid.young * thickness**3 / (12 * (1 - solid.poisson**2))
    sag = thickness * dice.log(1e-4, 0.3)
    load = 384 * rigidity * sag / length**4
    mesh = block(dice, [length], Needs(order=4, scalars=2), [length * dice.log(0.1, 5)])
    problem = Problem(
        mesh,
        fields={"w": unknown("H1", "v"), "M": unknown("H1", "N")},
        coefficients={"D": rigidity, "q": load},
        bilinear=f"(inner(grad(M), grad(v)) + {dice.sign()}*(M*N/D - inner(grad(w), grad(N))))*dx",
        linear="q*v*dx",
        dirichlet=[held("w", mesh.sides("x"))],
    )
    problem.expect_field(
        "w", lambda p: 16 * sag * (p.x * (length - p.x)) ** 2 / length**4, mesh.tolerance * sag
    )
    problem.expect_field(
        "M",
        lambda p: load * (p.x * (length - p.x) / 2 - length**2 / 12),
        mesh.tolerance * load * length**2 / 12,
    )
    return problem


def pulsating_flow(dice: Dice) -> Problem:
    """Womersley's flow along y, between plates across x, under an alternating pressure."""
    fluid, half, drop = dice.choice(FLUIDS), dice.log(1e-5, 0.02), dice.log(1e-2, 1e4)
    rate = dice.log(0.03, 8) / half * cmath.sqrt(1j)
    omega = abs(rate) ** 2 * fluid.viscosity / fluid.density
    needs = Needs(order=2, waves=[abs(rate) + 1 / half], scalars=2, is_vector=True, least_cells=2)
    mesh = block(dice, [2 * half], needs, draw_widths(dice, half, 30 * half))
    problem = Problem(
        mesh,
        fields=stable_pair(dice, mesh),
        coefficients={"mu": fluid.viscosity, "rho": fluid.density, "omega": omega, "P": drop},
        bilinear="(1j*omega*rho*inner(u, v) + mu*inner(grad(u), grad(v)) - inner(p, div(v))"
        f" + {dice.sign()}*inner(div(u), q))*dx",
        linear="-P*inner(n, v)*ds(ymin)",
        dirichlet=[*rollers(mesh, "u", "z"), held("u", mesh.sides("x"))],
    )

    def speed(x: float) -> complex:
        shape = 1 - cmath.cosh(rate * (x - half)) / cmath.cosh(rate * half)
        return drop / (1j * omega * fluid.density * mesh.size[1]) * shape

    problem.expect_field("u", lambda p: [0, speed(p.x), 0], mesh.tolerance * abs(speed(half)))
    problem.expect_field("p", lambda p: drop * (1 - p.y / mesh.size[1]), mesh.tolerance * drop)
    return problem


def rain_on_soil(dice: Dice) -> Problem:
    """Richards' equation with K = Ks exp(a h), above a water table: K is exponential in x."""
    saturated, a, share = dice.log(1e-9, 1e-3), dice.log(0.1, 20), dice.log(1e-3, 0.9)
    height = dice.log(0.1, 8) / a
    mesh = block(dice, [height], Needs(waves=[2 * a], solves=8))
    problem = Problem(
        mesh,
        fields={"h": unknown("H1", "w")},
        coefficients={"Ks": saturated, "a": a, "rain": share * saturated},
        residual="Ks*exp(a*h)*inner(grad(h + x), grad(w))*dx - rain*w*ds(xmax)",
        dirichlet=[held("h", "xmin")],
    )

    def head(x: float) -> float:
        return math.log(share + (1 - share) * math.exp(-a * x)) / a

    problem.expect_field("h", lambda p: head(p.x), mesh.tolerance * abs(head(height)))
    return problem


def charging_insulation(dice: Dice) -> Problem:
    """Under a steady voltage, two layers relax from a capacitive divider to a resistive one."""
    layers, volts = dice.split(dice.log(1e-5, 0.1), 2), dice.log(1, 5e5)
    media = dice.sample(INSULATORS + WEAK_CONDUCTORS, 2)
    c = [medium.eps / layer for medium, layer in zip(media, layers, strict=True)]
    g = [medium.sigma / layer for medium, layer in zip(media, layers, strict=True)]
    first, last = volts * c[1] / sum(c), volts * g[1] / sum(g)
    decay, steps = dice.log(0.01, 2), dice.randint(5, 10)
    end, middle = decay * sum(c) / sum(g), last + (first - last) * math.exp(-decay)
    mesh = block(dice, layers, Needs(solves=3 * steps))

    def divided(at_interface: float, x: float) -> float:
        beyond = max(x - layers[0], 0) / layers[1]
        return at_interface * min(x / layers[0], 1) + (volts - at_interface) * beyond

    start = f"{first}*min(x/{layers[0]}, 1) + {(volts - first) / layers[1]}*max(x - {layers[0]}, 0)"
    problem = Problem(
        mesh,
        fields={"V": unknown("H1", "q")},
        coefficients={
            "eps": mesh.by_layer([medium.eps for medium in media]),
            "sigma": mesh.by_layer([medium.sigma for medium in media]),
        },
        residual="inner(Dt(eps*grad(V)) + sigma*grad(V), grad(q))*dx",
        dirichlet=[held("V", "xmin"), held("V", "xmax", volts)],
        initial={"V": start},
        time={"end": end, "step": end / steps},
    )
    tolerance = mesh.tolerance * volts + stepping_error(decay, steps) * abs(first - last)
    problem.expect_field("V", lambda p: divided(middle, p.x), tolerance)
    return problem


FAMILIES = [
    double_layer,
    consolidation,
    hartmann_flow,
    peltier_leg,
    subcritical_core,
    hall_bar,
    clamped_plate,
    pulsating_flow,
    rain_on_soil,
    charging_insulation,
]
