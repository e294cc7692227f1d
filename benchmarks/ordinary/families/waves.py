"""Maxwell's full equations for the electric field, with the time factor exp(i omega t)."""

import cmath
import math
from collections.abc import Sequence

from ..closed_forms import Layered
from ..dice import Dice
from ..materials import EPS0, INSULATORS, LIGHT_SPEED, MU0, WEAK_CONDUCTORS
from ..meshes import Point, block
from ..problem import Problem, held, stepping_error, unknown
from ..resolution import Needs

FIELD = {"E": unknown("Hcurl", "F")}
TANGENTIAL = "inner(cross(n, E), cross(n, F))"


def capacitor(dice: Dice) -> Problem:
    """A current J crosses layers, from 1 Hz up. In each, E = -J/(sigma + i omega eps)."""
    layers = dice.split(dice.log(1e-5, 0.3), dice.randint(1, 3))
    media = [dice.choice(INSULATORS + WEAK_CONDUCTORS[:4]) for _ in layers]
    sigma = [medium.sigma * (medium in WEAK_CONDUCTORS or dice.chance(0.3)) for medium in media]
    slowest = LIGHT_SPEED / math.sqrt(max(medium.eps_r for medium in media))
    omega = 2 * math.pi * dice.log(1, 0.05 * slowest / sum(layers))
    mesh = block(dice, layers, Needs("Hcurl", order=0, scalars=2))
    problem = Problem(
        mesh,
        fields=FIELD,
        coefficients={
            "eps": mesh.by_layer([medium.eps for medium in media]),
            "sigma": mesh.by_layer(sigma),
            "mu": MU0,
            "omega": omega,
        },
        bilinear="(inner(curl(E), curl(F))/mu + (1j*omega*sigma - omega^2*eps)*inner(E, F))*dx",
        linear=f"-1j*omega*inner({mesh.vector(1)}, F)*dx",
        dirichlet=[held("E", mesh.sides("x"))],
    )
    field = [-1 / (s + 1j * omega * medium.eps) for s, medium in zip(sigma, media, strict=True)]
    sizes = [max(abs(value), 1e-4 * max(map(abs, field))) for value in field]
    problem.expect_field("E", lambda p: [field[p.layer], 0, 0], [mesh.tolerance * s for s in sizes])
    return problem


def line(dice: Dice, layers: Sequence[float], eps: Sequence[complex], k: float) -> Problem:
    """A plane wave between two plates comes from a port at xmax, and obeys E'' + k^2 eps E = 0."""
    end = dice.choice(["short", "open", "matched"])
    value, slope = {"short": (0, 1), "open": (1, 0), "matched": (1, 1j * k)}[end]
    shape = Layered(layers, [1] * len(layers), [-(k**2) * e for e in eps], value, slope)
    exact = shape.driven(1j * k, 1, 2j * k)
    # Narrow plates carry no other wave, which might resonate.
    width = min(sum(layers) * dice.log(0.05, 3), 1 / max(exact.waves))
    widths = [width * dice.uniform(0.5, 1) for _ in range(dice.randint(1, 2))]
    mesh = block(dice, layers, Needs("Hcurl", waves=exact.waves, scalars=2), widths)
    ports = "xmin, xmax" if end == "matched" else "xmax"
    problem = Problem(
        mesh,
        fields=FIELD,
        coefficients={"eps": mesh.by_layer([f"{e.real} + {e.imag}*1j" for e in eps]), "k": k},
        bilinear="(inner(curl(E), curl(F)) - k^2*eps*inner(E, F))*dx"
        f" + 1j*k*{TANGENTIAL}*ds({ports})",
        linear=f"2j*k*inner({mesh.vector(0, 1)}, F)*ds(xmax)",
        dirichlet=[held("E", ["ymin", "ymax"] + ["xmin"] * (end == "short"))],
    )
    tolerances = exact.value_tolerances(mesh.tolerance)
    problem.expect_field("E", lambda p: [0, exact.value(p), 0], tolerances)
    return problem


def transmission_line(dice: Dice) -> Problem:
    """Lossy dielectrics on a port, from 1 Hz up to a length of two waves."""
    layers = dice.split(dice.log(1e-3, 1), dice.randint(1, 3), 10)
    losses = [dice.choice([0, dice.log(1e-4, 0.1)]) for _ in layers]
    eps = [dice.choice(INSULATORS[:5]).eps_r * (1 - 1j * loss) for loss in losses]
    most = 12 / (sum(layers) * math.sqrt(max(map(abs, eps))))
    least = dice.choice([2 * math.pi / LIGHT_SPEED, most / 30])
    return line(dice, layers, eps, dice.log(least, most))


def metal_film(dice: Dice) -> Problem:
    """Light meets a film whose permittivity is negative, between glass and air."""
    k, metal = 2 * math.pi / dice.uniform(3e-7, 1.6e-6), -dice.log(0.5, 100)
    layers = [dice.log(0.2, 2) / k, dice.log(5e-9, 5e-8), dice.log(0.2, 2) / k]
    return line(dice, layers, [2.25, metal * (1 + 1j * dice.log(0.01, 0.3)), 1], k)


def absorbing_layer(dice: Dice) -> Problem:
    """A layer stretches x into the complex s(x), and the field is sin(k (s(end) - s(x)))."""
    k, power = dice.log(0.1, 1e7), dice.choice([0, 1, 2])
    gap, depth = dice.log(0.3, 6) / k, dice.log(1, 4) / k
    strength = dice.uniform(2, 5) * (power + 1) / (k * depth)
    # A graded layer makes a chirp, whose higher derivatives are those of a faster wave.
    waves = [k, k * math.hypot(1, strength) + 2 * power / depth]
    widths = [dice.log(0.3, 2) / k for _ in range(dice.randint(1, 2))]
    mesh = block(dice, [gap, depth], Needs("Hcurl", waves=waves, error=1e-3, scalars=2), widths)
    stretch = f"1 - 1j*{strength}" + f"*(x - {gap})/{depth}" * power
    tensor = "[[1/s, 0], [0, s]]" if mesh.dim == 2 else "[[1/s, 0, 0], [0, s, 0], [0, 0, s]]"
    curls = "inner(curl(E), curl(F))/s" if mesh.dim == 2 else "inner(inv(S)*curl(E), curl(F))"
    problem = Problem(
        mesh,
        fields=FIELD,
        coefficients={"k": k, "s": mesh.by_layer([1, stretch]), "S": tensor},
        bilinear=f"({curls} - k^2*inner(S*E, F))*dx",
        linear=0,
        dirichlet=[held("E", ["xmax", "ymin", "ymax"]), held("E", "xmin", mesh.vector(0, 1))],
    )

    def wave(x: float) -> complex:
        rest = 1 - (max(x - gap, 0) / depth) ** (power + 1)
        return cmath.sin(k * (gap + depth - x - 1j * strength * depth * rest / (power + 1)))

    problem.expect_field("E", lambda p: [0, wave(p.x) / wave(0), 0], mesh.tolerance)
    return problem


def waveguide(dice: Dice) -> Problem:
    """The mode TE10 runs or decays between two matched ports, as sin(pi y/a) exp(-i beta x)."""
    width = dice.log(1e-3, 0.3)
    cutoff = math.pi / width
    k = cutoff * dice.choice([dice.uniform(1.05, 1.9), dice.log(1e-4, 0.95)])
    beta = cmath.sqrt(k**2 - cutoff**2).conjugate()
    length = dice.log(0.3, 3) / abs(beta)
    needs = Needs("Hcurl", waves=[abs(beta)], across=cutoff, error=1e-3, scalars=2)
    mesh = block(dice, [length], needs, [width, width * dice.uniform(0.1, 0.45)])
    problem = Problem(
        mesh,
        fields=FIELD,
        coefficients={"k": k, "kc": cutoff, "beta": "conj(sqrt(k^2 - kc^2 + 0j))"},
        bilinear="(inner(curl(E), curl(F)) - k^2*inner(E, F))*dx"
        f" + 1j*beta*{TANGENTIAL}*ds(xmin, xmax)",
        linear="2j*beta*inner([0, 0, sin(kc*y)], F)*ds(xmin)",
        dirichlet=[held("E", mesh.sides("yz"))],
    )

    def mode(point: Point) -> list[complex]:
        return [0, 0, math.sin(cutoff * point.y) * cmath.exp(-1j * beta * point.x)]

    problem.expect_field("E", mode, mesh.tolerance)
    return problem


def ringing_cavity(dice: Dice) -> Problem:
    """E and B step as two equations of first order, and E = sin(k x) cos(omega t)."""
    length, eps = dice.log(1e-6, 10), dice.choice(INSULATORS).eps_r * EPS0
    k, steps = math.pi / length, dice.randint(6, 12)
    phase = dice.choice([math.pi / 2, dice.uniform(0.1, 2)])
    end = phase * math.sqrt(MU0 * eps) / k
    mesh = block(dice, [length], Needs("Hcurl", waves=[k], scalars=2, solves=3 * steps))
    weight = dice.choice(["1", "-1", "1/mu"])
    problem = Problem(
        mesh,
        fields={**FIELD, "B": unknown("L2" if mesh.dim == 2 else "Hdiv", "C")},
        coefficients={"eps": eps, "mu": MU0, "k": k},
        residual="(eps*inner(Dt(E), F) - inner(B, curl(F))/mu"
        f" + {weight}*inner(Dt(B) + curl(E), C))*dx",
        dirichlet=[held("E", mesh.sides("xy"))],
        initial={"E": mesh.vector(0, "sin(k*x)")},
        time={"end": end, "step": end / steps},
    )
    tolerance = mesh.tolerance + stepping_error(phase, steps)
    problem.expect_field("E", lambda p: [0, math.sin(k * p.x) * math.cos(phase), 0], tolerance)
    return problem


FAMILIES = [capacitor, transmission_line, metal_film, absorbing_layer, waveguide, ringing_cavity]
