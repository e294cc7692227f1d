"""Inlets and wave ports whose profiles come from a form on a surface."""

import cmath
import json
import math
from dataclasses import replace
from typing import Any

from ..closed_forms import Layered, root
from ..dice import Dice
from ..materials import FLUIDS, INSULATORS, LIGHT_SPEED, SOLIDS
from ..meshes import Mesh, Point, block, ring
from ..problem import Check, Json, Problem, held, rollers, unknown
from ..resolution import Needs, interpolation_error
from .flow import equations, stable_pair, stokes
from .waves import FIELD, TANGENTIAL

WAVENUMBER = f"2*pi*f/{LIGHT_SPEED!r}"


def add_form(problem: Problem, name: str, surface: str, **keys: Any) -> None:
    problem.files[f"{name}.json"] = json.dumps({"mesh": {"surface": surface}, **keys})


def take(form: str, surface: str, coefficients: str, **keys: object) -> Json:
    """An entry of `given`, which passes on the coefficients that are named between spaces."""
    settings = {f"coefficients.{name}": name for name in coefficients.split()}
    return {"form": f"{form}.json", "set": {"mesh.surface": surface, **settings}, **keys}


def expect_result(
    problem: Problem, expression: str, value: complex, tolerance: float, row: int | None = None
) -> None:
    rows: list[str | int] = [] if row is None else ["rows", row]
    path = rows + problem.add_result("results", expression)
    problem.checks.append(Check(expression, path, [value], tolerance))


def solid_ring(dice: Dice, inner: float, outer: float, angle: float, needs: Needs) -> Mesh:
    while (mesh := ring(dice, inner, outer, angle, needs)).dim != 3:
        needs = replace(needs, solves=needs.solves / 1.2)  # which raises the budget
    return mesh


def add_profile(problem: Problem, inlet: str, walls: list[str]) -> None:
    """Gives w, the developed flow under a unit pressure gradient, and `flow`, its integral."""
    add_form(
        problem,
        "profile",
        inlet,
        fields={"w": unknown("H1", "v")},
        coefficients={"mu": 1},
        bilinear="mu*inner(grad(w), grad(v))*dx",
        linear="v*dx",
        dirichlet=[held("w", walls)],
        functionals={"flow": "w*dx"},
    )
    problem.form["given"] = {
        "w": take("profile", inlet, "mu"),
        "flow": take("profile", inlet, "mu", result="flow"),
    }


def channel_inflow(dice: Dice) -> Problem:
    """A flow Q enters between two plates with its developed profile, and keeps that parabola."""
    fluid, gap = dice.choice(FLUIDS), dice.log(1e-5, 0.1)
    length, span = gap * dice.log(1, 30), gap * dice.log(0.5, 5)
    speed = dice.log(1e-3, 30) * fluid.viscosity / fluid.density / gap
    needs = Needs(order=2, is_vector=True, least_cells=2, solves=4)
    mesh = block(dice, [length], needs, [gap, span])
    inlet, direction = dice.choice([("xmin", 1), ("xmax", -1)])
    problem = Problem(
        mesh,
        fields=stable_pair(dice, mesh),
        coefficients={"mu": fluid.viscosity, "rho": fluid.density, "Q": 2 / 3 * speed * gap * span},
        **equations(stokes(dice), "0*v[0]*dx", dice.chance(0.5)),
        dirichlet=[
            held("u", inlet, "-Q/flow*w*n"),
            *rollers(mesh, "u", "z"),
            held("u", mesh.sides("y")),
        ],
    )
    add_profile(problem, inlet, mesh.sides("y"))
    if mesh.is_affine and dice.chance(0.4):
        problem.form["mesh"] = {**mesh.source, "grade": {"layers": 1, "toward": ["ymin"]}}
        # The cells round the outlet's edges are skewed, and L2 holds no linear pressure on them.
        problem.form["fields"]["p"]["space"] = "H1"
    peak, gradient = direction * 4 * speed / gap**2, 8 * fluid.viscosity * speed / gap**2
    problem.expect_field("u", lambda p: [peak * p.y * (gap - p.y), 0, 0], speed * mesh.tolerance)
    problem.expect_field(
        "p",
        lambda p: gradient * (length - p.x if direction > 0 else p.x),
        gradient * length * mesh.tolerance,
    )
    expect_result(problem, "Q/flow", gradient, gradient * mesh.tolerance)
    return problem


def annular_inflow(dice: Dice) -> Problem:
    """Between two pipes, 4 mu w/G = a^2 - r^2 + (b^2 - a^2) log(r/a)/log(b/a)."""
    fluid, inner = dice.choice(FLUIDS), dice.log(1e-4, 0.1)
    outer, gradient = inner * dice.log(1.3, 2.5), dice.log(1, 1e4)
    mesh = solid_ring(dice, inner, outer, 2 * math.pi, Needs(is_vector=True, error=3e-3))
    problem = Problem(
        mesh,
        fields={"u": unknown("H1", "v", components=3), "p": unknown("H1", "q", degree_offset=-1)},
        coefficients={"mu": fluid.viscosity, "G": gradient},
        bilinear=stokes(dice),
        linear=0,
        dirichlet=[held("u", "zmin", "[0, 0, G*w]"), held("u", mesh.sides("x"))],
    )
    add_profile(problem, "zmin", mesh.sides("x"))

    def speed(r: float) -> float:
        rise = (outer**2 - inner**2) * math.log(r / inner) / math.log(outer / inner)
        return gradient * (inner**2 - r**2 + rise) / (4 * fluid.viscosity)

    tolerance = mesh.tolerance * gradient * (outer**2 - inner**2) / (4 * fluid.viscosity)
    problem.expect_field("u", lambda p: [0, 0, speed(p.radius)], tolerance)
    return problem


def scattering(layers: list[float], betas: list[complex]) -> tuple[complex, complex]:
    """The reflection at the far end and the transmission from it, for u'' + beta^2 u = 0."""
    shape = Layered(layers, [1] * len(layers), [-(b**2) for b in betas], 1, 1j * betas[0])
    wave = shape.driven(1j * betas[-1], 1, 2j * betas[-1])
    return wave.state(sum(layers))[0] - 1, wave.state(0)[0]


def expect_two_port(
    problem: Problem, layers: list[float], betas: list[complex], tolerance: float
) -> None:
    """The form has the modes' amplitudes V1 and V2, and is driven at `port`."""
    problem.form["sweep"] = {"coefficients.port": [1, 2]}
    columns = scattering(layers[::-1], betas[::-1]), scattering(layers, betas)[::-1]
    for row, column in enumerate(columns):
        for port, value in enumerate(column, 1):
            expect_result(problem, f"V{port} - (port == {port})", value, tolerance, row)


def decaying_root(square: complex) -> complex:
    beta = cmath.sqrt(square)
    return beta if beta.imag <= 0 else -beta


def hollow_guide(dice: Dice) -> Problem:
    """TE10 crosses dielectric plugs, with beta^2 = k^2 eps - (pi/a)^2 in each."""
    width = dice.log(1e-3, 0.5)
    layers = dice.split(width * dice.log(0.1, 1), dice.randint(1, 3), 5)
    eps = [dice.choice([1, 1, 2.1, 2.5, 3.8]) for _ in layers]
    k = math.pi / width * dice.uniform(1.15, 1.9) / math.sqrt(min(eps[0], eps[-1]))
    betas = [decaying_root(k**2 * e - (math.pi / width) ** 2) for e in eps]
    needs = Needs("Hcurl", waves=[abs(b) for b in betas], across=math.pi / width, scalars=2)
    mesh = block(dice, layers, replace(needs, error=3e-3), [width, width * dice.uniform(0.1, 0.5)])
    walls = mesh.sides("yz")
    problem = Problem(
        mesh,
        fields=FIELD,
        coefficients={
            "f": k * LIGHT_SPEED / (2 * math.pi),
            "k": WAVENUMBER,
            "eps": mesh.by_layer(eps),
        },
        given={
            f"{name}{port}": take("mode", surface, "k eps", **key)
            for port, surface in ((1, "xmin"), (2, "xmax"))
            for name, key in (("e", {"field": "e"}), ("beta", {"result": "beta"}))
        },
        bilinear="(inner(curl(E), curl(F)) - k^2*eps*inner(E, F))*dx"
        f" + 1j*{TANGENTIAL}*(beta1*ds(xmin) + beta2*ds(xmax))",
        linear="2j*(port == 1)*beta1*inner(e1, F)*ds(xmin)"
        " + 2j*(port == 2)*beta2*inner(e2, F)*ds(xmax)",
        dirichlet=[held("E", walls)],
        functionals={"V1": "inner(E, e1)*ds(xmin)", "V2": "inner(E, e2)*ds(xmax)"},
    )
    add_form(
        problem,
        "mode",
        "xmin",
        fields={"e": unknown("Hcurl", "w")},
        bilinear="curl(e)*curl(w)*dx",
        eigenproblem={"mass": "inner(e, w)*dx", "count": 1},
        dirichlet=[held("e", walls)],
        functionals={"filling": "eps*inner(e, e)*dx"},
        results={"beta": "sqrt(k^2*filling - eigenvalue)"},
    )
    expect_two_port(problem, layers, betas, mesh.tolerance)
    return problem


def acoustic_two_port(mesh: Mesh, omega: float, speed: object, mode: int = 0) -> Problem:
    problem = Problem(
        mesh,
        fields={"p": unknown("H1", "v")},
        coefficients={"f": omega / (2 * math.pi), "c": speed, "k": "2*pi*f/c"},
        given={
            f"{name}{port}": take("mode", surface, "k", mode=mode, **key)
            for port, surface in ((1, "xmin"), (2, "xmax"))
            for name, key in (("e", {"field": "e"}), ("beta", {"result": "beta"}))
        },
        bilinear="(inner(grad(p), grad(v)) - k^2*inner(p, v))*dx"
        " + 1j*inner(p, v)*(beta1*ds(xmin) + beta2*ds(xmax))",
        linear="2j*(port == 1)*beta1*inner(e1, v)*ds(xmin)"
        " + 2j*(port == 2)*beta2*inner(e2, v)*ds(xmax)",
        functionals={"V1": "inner(p, e1)*ds(xmin)", "V2": "inner(p, e2)*ds(xmax)"},
    )
    add_form(
        problem,
        "mode",
        "xmin",
        fields={"e": unknown("H1", "w")},
        bilinear="inner(grad(e), grad(w))*dx",
        eigenproblem={"mass": "inner(e, w)*dx", "count": 2},
        functionals={"k2": "k^2*abs(e)^2*dx"},
        results={"beta": "conj(sqrt(k2 - real(eigenvalue) + 0j))"},
    )
    return problem


def duct_mode(dice: Dice) -> Problem:
    """Sound crosses layers of gas in the mode cos(m pi y/a), which may be below its cut-off."""
    width, mode = dice.log(0.01, 2), dice.randint(0, 1)
    layers = dice.split(width * dice.log(0.1, 1), dice.randint(1, 3), 5)
    speeds = [343 * math.sqrt(dice.uniform(1, 3)) for _ in layers]
    cut_off = (mode + 1) * math.pi / width  # The plane wave is a zero mode, and is not listed.
    omega = cut_off * dice.choice([0.6 * min(speeds), dice.uniform(1.15, 1.5) * max(speeds)])
    betas = [decaying_root((omega / c) ** 2 - cut_off**2) for c in speeds]
    needs = Needs(waves=[abs(b) for b in betas], across=cut_off, scalars=2, error=1e-3)
    mesh = block(dice, layers, needs, [width, width * dice.uniform(0.1, 0.4)])
    problem = acoustic_two_port(mesh, omega, mesh.by_layer(speeds), mode)
    expect_two_port(problem, layers, betas, mesh.tolerance)
    return problem


def floquet_port(dice: Dice) -> Problem:
    """Sound meets a layer at an angle, in one period of it. Then beta^2 = k^2 - k_y^2 - k_z^2."""
    period, speeds = dice.log(1e-3, 1), [343.0, 343 * dice.uniform(0.6, 1.1)]
    k, layers = dice.uniform(0.5, 2) / period, [period / 2, period / 2]
    across = [k * dice.uniform(0.1, 0.6) * dice.sign() for _ in range(2)]
    betas = [decaying_root((k * 343 / c) ** 2 - math.hypot(*across) ** 2) for c in speeds]
    degree, size = dice.randint(5, 6), [period, period, period * dice.uniform(0.3, 1)]
    error = 3 * interpolation_error(max(map(abs, [*betas, k])) * period, degree - 1)
    source = {"box": {"cells": [2, 1, 1], "upper": size, "periodic": ["y", "z"]}}
    mesh = Mesh("even", 3, degree, size, error, [], source)
    problem = acoustic_two_port(
        mesh, k * 343, f"conditional(x < {period / 2!r}, 343, {speeds[1]!r})"
    )
    problem.form["coefficients"] |= {"ky": across[0], "kz": across[1]}
    problem.form["bloch"] = "[0, ky, kz]"
    for entry in problem.form["given"].values():
        entry["set"]["bloch"] = "[ky, kz]"
    expect_two_port(problem, layers, betas, mesh.tolerance)
    return problem


def coaxial_line(dice: Dice) -> Problem:
    """A TEM wave, whose shape is the gradient of a potential, meets a short or a matched port."""
    inner, eps = dice.log(1e-4, 0.05), dice.choice(INSULATORS).eps_r
    outer, angle = inner * dice.log(1.3, 3.6), dice.choice([2 * math.pi, math.pi / 2])
    mesh = solid_ring(dice, inner, outer, angle, Needs("Hcurl", scalars=2, error=3e-3))
    length, is_shorted = mesh.size[2], dice.chance(0.5)
    beta = min(dice.log(1e-3, 0.4) / length, 0.5 / outer)
    problem = Problem(
        mesh,
        fields=FIELD,
        coefficients={
            "f": beta / math.sqrt(eps) * LIGHT_SPEED / (2 * math.pi),
            "beta": f"{WAVENUMBER}*sqrt({eps!r})",
        },
        given={"phi": take("line", "zmin", ""), "C": take("line", "zmin", "", result="C")},
        bilinear="(inner(curl(E), curl(F)) - beta^2*inner(E, F))*dx"
        f" + 1j*beta*{TANGENTIAL}*ds(zmin, zmax)",
        linear="-2j*beta*inner(grad(phi), F)*ds(zmin)",
        dirichlet=[held("E", mesh.sides("x") + ["zmax"] * is_shorted)],
        functionals={"V": "-inner(E, grad(phi))/C*ds(zmin)"},
    )
    add_form(
        problem,
        "line",
        "zmin",
        fields={"phi": unknown("H1", "w")},
        bilinear="inner(grad(phi), grad(w))*dx",
        linear=0,
        dirichlet=[held("phi", "xmin", 1), held("phi", "xmax")],
        functionals={"C": "inner(grad(phi), grad(phi))*dx"},
    )
    logarithm, echo = math.log(outer / inner), -is_shorted * cmath.exp(-2j * beta * length)

    def field(p: Point) -> list[complex]:
        volts = cmath.exp(-1j * beta * p.z) + echo * cmath.exp(1j * beta * p.z)
        return [volts * along / p.radius**2 / logarithm for along in (p.x, p.y, 0)]

    # One cell holds the length, and so adds this much to the error.
    tolerance = mesh.tolerance + 6 * (beta * length / 4) ** 3 / 6
    problem.expect_field("E", field, tolerance / inner / logarithm)
    expect_result(problem, "V - 1", echo, tolerance)
    expect_result(problem, "C", angle / logarithm, tolerance * angle / logarithm)
    return problem


def slab_beta(layers: list[float], eps: list[float], k: float) -> float:
    """Of the first mode E_y(x), which obeys E'' = (beta^2 - k^2 eps) E and is 0 at both walls."""

    def first_zero_is_beyond(square: float) -> float:
        shape = Layered(layers, [1] * len(layers), [square - k**2 * e for e in eps], 0, 1)
        return min(shape.state(sum(layers) * i / 32)[0].real for i in range(1, 33))

    return math.sqrt(root(first_zero_is_beyond, 0, k**2 * max(eps)))


def loaded_guide(dice: Dice) -> Problem:
    """A guide with slabs along it passes the mode of the full cross-section without reflection."""
    width = dice.log(1e-3, 0.5)
    layers = dice.split(width, dice.randint(2, 3), 4)
    eps = [1.0, dice.choice([2.1, 2.5, 3.8, 4.4]), 1.0][: len(layers)]
    k = math.pi / width * dice.uniform(1.05, 1.4)
    beta = slab_beta(layers, eps, k)
    waves = [math.sqrt(abs(k**2 * e - beta**2)) for e in eps]
    height, length = width * dice.uniform(0.1, 0.25), dice.uniform(0.3, 1.5) / beta
    needs = Needs("Hcurl", waves=waves, across=beta, scalars=2, error=3e-3)
    mesh = block(dice, layers, needs, [height, length])
    walls = mesh.sides("xy")
    problem = Problem(
        mesh,
        fields=FIELD,
        coefficients={
            "f": k * LIGHT_SPEED / (2 * math.pi),
            "k": WAVENUMBER,
            "eps": mesh.by_layer(eps),
            "lowest": f"-k^2*{max(eps)!r}",
        },
        given={
            "e1": take("mode", "zmin", "k eps", field="e"),
            "e2": take("mode", "zmax", "k eps", field="e"),
            "beta": take("mode", "zmin", "k eps", result="beta"),
        },
        bilinear="(inner(curl(E), curl(F)) - k^2*eps*inner(E, F))*dx"
        f" + 1j*beta*{TANGENTIAL}*ds(zmin, zmax)",
        linear="2j*beta*inner(e1, F)*ds(zmin)",
        dirichlet=[held("E", walls)],
        functionals={"V1": "inner(E, e1)*ds(zmin)", "V2": "inner(E, e2)*ds(zmax)"},
    )
    for entry in problem.form["given"].values():
        entry["set"]["eigenproblem.target"] = "lowest"
    add_form(
        problem,
        "mode",
        "zmin",
        fields=dict(dice.shuffled([("e", unknown("Hcurl", "w")), ("g", unknown("H1", "q"))])),
        bilinear="(curl(e)*curl(w) - k^2*eps*inner(e, w))*dx",
        eigenproblem={"mass": "(inner(e + grad(g), w + grad(q)) - k^2*eps*g*q)*dx", "count": 1},
        dirichlet=[held("e", walls), held("g", walls)],
        results={"beta": "sqrt(-eigenvalue)"},
    )
    expect_result(problem, "beta", beta, beta * mesh.tolerance)
    expect_result(problem, "V1 - 1", 0, mesh.tolerance)
    expect_result(problem, "V2", cmath.exp(-1j * beta * length), mesh.tolerance)
    return problem


def heated_face(dice: Dice) -> Problem:
    """A film on a wall carries a current, and its even Joule heat q crosses the wall's layers."""
    layers = dice.split(dice.log(1e-4, 0.1), dice.randint(1, 3))
    conductivities = [dice.choice(SOLIDS).conductivity for _ in layers]
    widths = [sum(layers) * dice.log(0.3, 10) for _ in range(2)]
    mesh = block(dice, layers, Needs(solves=3), widths)
    sheet_ohms, volts = dice.log(0.1, 1e3), [dice.log(0.1, 100) for _ in range(2)]
    problem = Problem(
        mesh,
        fields={"T": unknown("H1", "v")},
        coefficients={"k": mesh.by_layer(conductivities), "sheet": sheet_ohms},
        given={
            "V": take("film", "xmax", "sheet U"),
            "watts": take("film", "xmax", "sheet U", result="watts"),
        },
        bilinear="k*inner(grad(T), grad(v))*dx",
        linear="inner(grad(V), grad(V))/sheet*v*ds(xmax)",
        dirichlet=[held("T", "xmin")],
        sweep={"coefficients.U": volts},
    )
    add_form(
        problem,
        "film",
        "xmax",
        fields={"V": unknown("H1", "w")},
        bilinear="inner(grad(V), grad(w))/sheet*dx",
        linear=0,
        dirichlet=[held("V", "ymin"), held("V", "ymax", "U")],
        functionals={"watts": "inner(grad(V), grad(V))/sheet*dx"},
    )
    if mesh.is_affine and dice.chance(0.4):
        problem.form["accuracy"] = {"rtol": 1e-5}
    for row, voltage in enumerate(volts):
        flux = (voltage / widths[0]) ** 2 / sheet_ohms
        exact = Layered(layers, conductivities, [0] * len(layers), 0, flux)
        problem.expect_field("T", exact.value, exact.value_tolerances(mesh.tolerance), row)
        watts = flux * mesh.section
        expect_result(problem, "watts", watts, watts * mesh.tolerance, row)
    return problem


FAMILIES = [
    channel_inflow,
    annular_inflow,
    hollow_guide,
    duct_mode,
    floquet_port,
    coaxial_line,
    loaded_guide,
    heated_face,
]
