"""Fields with unknowns in R, and with Dirichlet conditions at points.

A winding is a layer across x whose current runs along y, as in magnetic.py. It is 1 m deep in the
plane.
"""

import math
from collections.abc import Sequence

from ..closed_forms import Layered, root
from ..dice import Dice
from ..materials import AIR, FLUIDS, GRAVITY, INSULATORS, METALS, MU0, SOLIDS
from ..meshes import Mesh, block, draw_widths
from ..problem import OFFSET_ERROR, Check, Problem, held, stepping_error, unknown
from ..resolution import Needs
from .magnetic import POTENTIAL, RELUCTANCE, skin_layers

WALLS = [held("A", ["xmin", "ymin", "ymax"])]


def expect_global(
    problem: Problem, name: str, values: Sequence[complex], tolerance: float, row: int | None = None
) -> None:
    rows: list[str | int] = [] if row is None else ["rows", row]
    problem.checks.append(Check(name, [*rows, "globals", name], values, tolerance))


def depth_of(mesh: Mesh) -> float:
    return mesh.size[2] if mesh.dim == 3 else 1


def lumped(dice: Dice, mesh: Mesh, terms: str) -> str:
    """Terms in R alone: as they are, or as an integral, which other programs need."""
    return terms if dice.chance(0.6) else f"({terms})/{math.prod(mesh.size)!r}*dx"


def coil_at_a_frequency(dice: Dice) -> Problem:
    """A source drives a resistor, a capacitor perhaps, and a winding over air or metal."""
    media = [dice.choice([AIR, *METALS]) for _ in range(dice.randint(1, 2))] + [AIR]
    highest, turns, volts = dice.log(10, 1e6), dice.randint(1, 1000), dice.log(1e-3, 1e3)
    layers = skin_layers(dice, [*media[:-1], METALS[2]], highest)
    omegas = [highest * dice.uniform(0.2, 1) for _ in range(dice.choice([1, 1, 3, 9]))]
    waves = [math.sqrt(highest * medium.mu * medium.sigma) for medium in media]
    mesh = block(dice, layers, Needs("Hcurl", 2, waves, scalars=2, solves=len(omegas)))

    def reactance(omega: float) -> complex:
        a, b = [1 / m.mu for m in media[:-1]], [1j * omega * m.sigma for m in media[:-1]]
        core = Layered(layers[:-1], a, b, 0, 1).driven(0, 1, 1).state(sum(layers[:-1]))[0]
        return 1j * omega * mesh.size[1] * turns**2 / depth_of(mesh) * (core + MU0 * layers[-1] / 3)

    ohms = abs(reactance(highest)) * dice.log(1e-2, 1e2)
    farads = dice.log(0.1, 10) / (highest * abs(reactance(highest)))
    has_capacitor, winding = dice.chance(0.5), f"dx(layer{len(layers) - 1})"
    circuit = "ohms*I*q" + (" + V*q + (1j*omega*C*V - I)*r" if has_capacitor else "")
    problem = Problem(
        mesh,
        fields={**POTENTIAL, "I": unknown("R", "q")},
        coefficients={
            "mu": mesh.by_layer([medium.mu for medium in media]),
            "sigma": mesh.by_layer([medium.sigma for medium in media]),
            "w": turns / (layers[-1] * depth_of(mesh)),
            "ohms": ohms,
            "C": farads,
            "omega": highest,
        },
        bilinear=f"{RELUCTANCE} + 1j*omega*sigma*inner(A, v)*dx"
        f" + w*(1j*omega*A[1]*q - I*v[1])*{winding} + {lumped(dice, mesh, circuit)}",
        linear=lumped(dice, mesh, f"{volts!r}*q"),
        dirichlet=WALLS,
        sweep={"coefficients.omega": omegas},
    )
    if has_capacitor:
        problem.form["fields"]["V"] = unknown("R", "r")
    for row, omega in enumerate(omegas):
        impedance = ohms + reactance(omega) + has_capacitor / (1j * omega * farads)
        # Near a resonance, the error of the reactance counts for more than that of the whole.
        gain = max(1, abs(reactance(omega) / impedance))
        current = volts / impedance
        expect_global(problem, "I", [current], mesh.tolerance * gain * abs(current), row)
    return problem


def coil_switched_on(dice: Dice) -> Problem:
    """A voltage is put on a winding and a resistor: I = U/R (1 - exp(-R t/L))."""
    layers, turns = dice.split(dice.log(1e-3, 0.3), 2), dice.randint(1, 1000)
    mu, ohms, volts = dice.choice([AIR, *METALS]).mu, dice.log(1e-3, 1e3), dice.log(1e-2, 1e3)
    steps, decay = dice.randint(6, 12), dice.uniform(0.2, 3)
    mesh = block(dice, layers, Needs("Hcurl", order=2, solves=3 * steps))
    henries = mesh.size[1] * turns**2 / depth_of(mesh) * (mu * layers[0] + MU0 * layers[1] / 3)
    end = decay * henries / ohms
    problem = Problem(
        mesh,
        fields={**POTENTIAL, "I": unknown("R", "q")},
        coefficients={
            "mu": mesh.by_layer([mu, MU0]),
            "w": turns / (layers[1] * depth_of(mesh)),
            "ohms": ohms,
            "U": volts,
        },
        residual=f"{RELUCTANCE} + w*(Dt(A)[1]*q - I*v[1])*dx(layer1)"
        f" + {lumped(dice, mesh, '(ohms*I - U)*q')}",
        dirichlet=WALLS,
        time={"end": end, "step": end / steps},
    )
    tolerance = volts / ohms * (mesh.tolerance + stepping_error(decay, steps))
    expect_global(problem, "I", [volts / ohms * (1 - math.exp(-decay))], tolerance, steps - 1)
    return problem


def transformer(dice: Dice) -> Problem:
    """Sheets of current lie over a core. The outermost is driven, and the others have loads."""
    count, omega = dice.randint(2, 5), dice.log(1e2, 1e6)
    layers = dice.split(dice.log(1e-2, 0.3), count, 5)
    mu = [dice.choice([AIR, *METALS]).mu] + [MU0] * (count - 1)
    mesh = block(dice, layers, Needs("Hcurl", scalars=2, solves=count))
    scale = 1j * omega * mesh.size[1] / depth_of(mesh)
    steps = [scale * m * layer for m, layer in zip(mu, layers, strict=True)]
    loads = [abs(steps[0]) * dice.log(1e-2, 1e2) for _ in layers]
    # A ladder, from the core outwards: each layer carries the currents of the sheets beyond it.
    currents, carried, voltage = [], 1 + 0j, 0j
    for step, load in zip(steps[:-1], loads, strict=False):
        voltage += step * carried
        currents.append(-voltage / load)
        carried -= currents[-1]
    source = voltage + (steps[-1] + loads[-1]) * carried
    currents = [current / source for current in [*currents, carried]]
    sheets = [f"interface{i + 1}" for i in range(count - 1)] + ["xmax"]
    terms = [
        f"(1j*omega*A[1]*q[{i}] - I[{i}]*v[1])/d*ds({sheet}) + {loads[i]!r}*I[{i}]*q[{i}]"
        for i, sheet in enumerate(sheets)
    ]
    problem = Problem(
        mesh,
        fields={**POTENTIAL, "I": unknown("R", "q", components=count)},
        coefficients={"mu": mesh.by_layer(mu), "omega": omega, "d": depth_of(mesh)},
        bilinear=" + ".join([RELUCTANCE, *terms]),
        linear=f"q[{count - 1}]",
        dirichlet=WALLS,
    )
    expect_global(problem, "I", currents, mesh.tolerance * max(map(abs, currents)))
    return problem


def current_for_a_flux(dice: Dice) -> Problem:
    """Finds the sheet of current that drives a given flux through iron and air, by Brauer's law."""
    a, b, c = dice.choice([(3.8, 2.17, 396.2), (0.3774, 2.97, 388.33), (49.4, 1.46, 520.6)])
    layers, density = dice.split(dice.log(1e-3, 0.5), 2, 10), dice.uniform(0.1, 2)
    field = (a * math.exp(b * density**2) + c) * density
    mesh = block(dice, layers, Needs("Hcurl", solves=15))
    iron = f"{a}*exp({b}*inner(curl(A), curl(A))) + {c}"
    problem = Problem(
        mesh,
        fields={**POTENTIAL, "K": unknown("R", "q")},
        coefficients={
            "nu": mesh.by_layer([iron, 1 / MU0]),
            "flux": density * layers[0] + MU0 * field * layers[1],
        },
        residual="nu*inner(curl(A), curl(v))*dx + ((A[1] - flux)*q - K*v[1])*ds(xmax)",
        dirichlet=WALLS,
    )
    # H rises by this many times the relative change of B.
    steepness = 1 + 2 * b * density**2
    expect_global(problem, "K", [field], mesh.tolerance * steepness * field)
    return problem


def floating_foil(dice: Dice) -> Problem:
    """A charged foil floats between two electrodes. A penalty ties the potential to its own."""
    layers, volts = dice.split(dice.log(1e-5, 0.1), 2), dice.log(1, 1e4)
    eps = [dice.choice(INSULATORS).eps for _ in layers]
    each = [e / layer for e, layer in zip(eps, layers, strict=True)]
    charge, penalty = dice.uniform(-1, 1) * volts * sum(each), dice.log(1, 1e8) * sum(each)
    mesh = block(dice, layers, Needs())
    problem = Problem(
        mesh,
        fields={"u": unknown("H1", "v"), "V": unknown("R", "W")},
        coefficients={"eps": mesh.by_layer(eps), "c": penalty, "Q": charge * mesh.section},
        bilinear="eps*inner(grad(u), grad(v))*dx + c*(u - V)*(v - W)*ds(interface1)",
        linear="Q*W",
        dirichlet=[held("u", "xmin"), held("u", "xmax", volts)],
    )
    middle = (charge + each[1] * volts) / sum(each)
    expect_global(problem, "V", [middle + charge / penalty], 2 * mesh.tolerance * volts)
    problem.expect_field("u", lambda p: middle * p.x / layers[0], [mesh.tolerance * volts, None])
    return problem


def mean_temperature(dice: Dice) -> Problem:
    """A heated wall stays at a given mean temperature, by the uniform cooling that this takes."""
    length, k, flux = dice.log(1e-3, 1), dice.choice(SOLIDS).conductivity, dice.log(1, 1e4)
    mesh = block(dice, [length], Needs(order=2))
    problem = Problem(
        mesh,
        fields={"T": unknown("H1", "v"), "c": unknown("R", "d")},
        coefficients={"k": k, "heat": flux},
        bilinear=f"(k*inner(grad(T), grad(v)) + c*v + {dice.choice(['', '-', 'k*'])}T*d)*dx",
        linear="heat*v*ds(xmax)",
    )
    if dice.chance(0.5):
        problem.form["residual"] = (
            "(k*inner(grad(T), grad(v)) + c*v + (T - 300)*d)*dx - heat*v*ds(xmax)"
        )
        problem.form.update(bilinear=None, linear=None)
    offset, rise = 300 * ("residual" in problem.form), flux * length / (2 * k)
    expect_global(problem, "c", [flux / length], mesh.tolerance * flux / length)
    tolerance = mesh.tolerance * rise + OFFSET_ERROR * offset
    problem.expect_field("T", lambda p: offset + rise * ((p.x / length) ** 2 - 1 / 3), tolerance)
    return problem


def tank_at_rest(dice: Dice) -> Problem:
    """The pressure in a closed tank has a given mean, or a given value at a corner."""
    fluid, height = dice.choice(FLUIDS), dice.log(1e-3, 10)
    weight = fluid.density * GRAVITY
    level, is_pinned = weight * height * dice.uniform(-3, 3), dice.chance(0.4)
    mesh = block(dice, [height], Needs(order=3, is_vector=True, least_cells=2))
    stokes = "(eta*inner(grad(u), grad(v)) - p*div(v) - q*div(u))*dx"
    problem = Problem(
        mesh,
        fields={
            "u": unknown("H1", "v", components=mesh.dim),
            "p": unknown("H1", "q", degree_offset=-1),
        },
        coefficients={"eta": fluid.viscosity, "weight": weight, "level": level},
        bilinear=stokes,
        linear="weight*v[0]*dx",
        dirichlet=[held("u", "boundary")],
    )
    if is_pinned:
        problem.form["dirichlet"].append({"field": "p", "at": [0] * mesh.dim, "value": "level"})
    else:
        problem.form["fields"]["c"] = unknown("R", "d")
        problem.form["bilinear"] += " + (c*q + p*d)*dx"
        problem.form["linear"] += " + level*d*dx"
    start = level - (not is_pinned) * weight * height / 2
    problem.expect_field("p", lambda p: start + weight * p.x, 4 * mesh.tolerance * weight * height)
    return problem


def bar_on_points(dice: Dice) -> Problem:
    """A bar in tension is held at corners, just enough to keep it from moving as a whole."""
    solid, length, stress = dice.choice(SOLIDS), dice.log(1e-3, 10), dice.log(1e3, 1e7)
    mesh = block(dice, [length], Needs(is_vector=True))
    corners: list[list[float]] = [[0, 0, 0], [length, 0, 0], [0, mesh.size[1], 0]]
    supports = [(0, None), (1, 1)] + [(1, 2), (2, 2)] * (mesh.dim == 3)
    problem = Problem(
        mesh,
        fields={"u": unknown("H1", "v", components=mesh.dim)},
        coefficients={"mu": solid.shear, "lame": solid.lame, "s": stress},
        bilinear="(2*mu*inner(sym(grad(u)), sym(grad(v))) + lame*div(u)*div(v))*dx",
        linear="s*v[0]*ds(xmax) - s*v[0]*ds(xmin)",
        dirichlet=[{"at": corners[i][: mesh.dim], "component": c} for i, c in supports],
    )
    strain, nu = stress / solid.young, solid.poisson
    along, across = (1, -nu) if mesh.dim == 3 else (1 - nu**2, -nu * (1 + nu))
    problem.expect_field(
        "u",
        lambda p: [strain * along * p.x, strain * across * p.y, strain * across * p.z],
        mesh.tolerance * strain * max(mesh.size),
    )
    return problem


def driven_piston(dice: Dice) -> Problem:
    """A force moves a mass on a spring, which closes a column of fluid."""
    fluid, length = dice.choice(FLUIDS), dice.log(1e-2, 3)
    k, loss = dice.log(0.01, 8) / length, dice.log(0.05, 1)
    omega, width = k * fluid.sound_speed, min(length, 2 / k)
    mesh = block(dice, [length], Needs(waves=[k], scalars=2), draw_widths(dice, width / 10, width))
    mass = fluid.density * mesh.section * length * dice.log(0.1, 100)
    spring, impedance = mass * omega**2 * dice.log(0.1, 10), fluid.density * omega**2 / k
    own = spring - omega**2 * mass + 1j * loss * (mass * omega**2 + impedance * mesh.section)
    problem = Problem(
        mesh,
        fields={"p": unknown("H1", "q"), "X": unknown("R", "Y")},
        coefficients={"rho": fluid.density, "k": k, "omega": omega, "own": f"{own}"},
        bilinear="(inner(grad(p), grad(q)) - k^2*p*q)/rho*dx"
        " - (omega^2*X*q + p*Y)*ds(xmax) + own*X*Y",
        linear="Y",
    )
    # With p = P cos(k x), the piston moves by -P sin(k L) / impedance.
    moves = -math.sin(k * length) / impedance
    amplitude = 1 / (own * moves - mesh.section * math.cos(k * length))
    gain = abs(amplitude) * (abs(own) / impedance + mesh.section)
    tolerance = mesh.tolerance * gain * abs(amplitude)
    problem.expect_field("p", lambda p: amplitude * math.cos(k * p.x), tolerance)
    expect_global(problem, "X", [amplitude * moves], tolerance / impedance)
    return problem


def modes_of_a_piston(dice: Dice) -> Problem:
    """A mass on a spring closes a column of fluid that is open at its other end."""
    fluid, length, count = dice.choice(FLUIDS), dice.log(1e-2, 3), dice.randint(1, 3)
    k = count * math.pi / length
    width = min(length, 2 / k)
    needs = Needs(waves=[k], solves=10, least_cells=2)
    mesh = block(dice, [length], needs, draw_widths(dice, width / 10, width))
    ratio, tuning = dice.log(0.05, 20), dice.log(0.1, 10)
    mass, unit = ratio * fluid.density * mesh.section * length, (fluid.sound_speed / length) ** 2
    problem = Problem(
        mesh,
        fields={"p": unknown("H1", "q"), "X": unknown("R", "Y")},
        coefficients={
            "rho": fluid.density,
            "c": fluid.sound_speed,
            "m": mass,
            "s": tuning * mass * unit,
        },
        bilinear="inner(grad(p), grad(q))/rho*dx - p*Y*ds(xmax) + s*X*Y",
        eigenproblem={"mass": "p*q/(rho*c^2)*dx + X*q*ds(xmax) + m*X*Y", "count": count},
        dirichlet=[held("p", "xmin")],
    )

    def excess(phase: float) -> float:
        return phase * math.tan(phase) - ratio * (tuning - phase**2)

    poles = [0.0] + [(n + 0.5) * math.pi for n in range(count)]
    values = [unit * root(excess, poles[n], poles[n + 1]) ** 2 for n in range(count)]
    problem.expect_eigenvalues(values, (1e-7 + 3 * mesh.error**2) * max(values))
    return problem


FAMILIES = [
    coil_at_a_frequency,
    coil_switched_on,
    transformer,
    current_for_a_flux,
    floating_foil,
    mean_temperature,
    tank_at_rest,
    bar_on_points,
    driven_piston,
    modes_of_a_piston,
]
