"""Second derivatives in time, energies, extreme values and derived results."""

import cmath
import math

from ..dice import Dice
from ..materials import EPS0, FLUIDS, GRAVITY, MU0, SOLIDS
from ..meshes import SOLVER_ERROR, block, draw_widths
from ..problem import OFFSET_ERROR, ROUNDING, Check, Problem, held, rollers, unknown
from ..resolution import Needs

STAGES = 5


def wave_stepping_error(phase: float, steps: int) -> float:
    """Of exp(z t) with |z t| = phase: four times the leading term of the method of order 4."""
    return 3.4e-3 * steps * (phase / steps) ** 5


def step_through(dice: Dice, problem: Problem, phase: float, omega: float, steps: int) -> float:
    """Gives the form fixed steps, or else `time.rtol`. Returns the relative error in time."""
    end = phase / omega
    if dice.chance(0.7):
        problem.form["time"] = {"end": end, "step": end / steps}
        return wave_stepping_error(phase, steps)
    rtol = dice.log(1e-4, 1e-2)
    problem.form["time"] = {"end": end, "step": end / dice.randint(1, 3), "rtol": rtol}
    return 2 * rtol  # The greatest change is twice the amplitude.


def expect_named(problem: Problem, kind: str, entry: object, value: float, error: float) -> None:
    problem.checks.append(Check(str(entry), problem.add_result(kind, entry), [value], error))


def damped_swing(damping: float, phase: float) -> float:
    """The solution of y'' + 2 damping y' + y = 0 that starts at zero with a unit speed."""
    frequency = cmath.sqrt(1 - damping**2)
    return (math.exp(-damping * phase) * cmath.sin(frequency * phase) / frequency).real


def struck_rod(dice: Dice) -> Problem:
    """A rod with no lateral contraction and with Rayleigh's damping swings in its first mode."""
    solid, length = dice.choice(SOLIDS), dice.log(1e-4, 10)
    k, amplitude = math.pi / (2 * length), length * dice.log(1e-8, 1e-3)
    omega, phase = k * math.sqrt(solid.young / solid.density), dice.uniform(1, 7)
    by_mass, by_stiffness = (dice.choice([0, dice.log(1e-3, 0.4)]) for _ in range(2))
    steps = math.ceil(phase * dice.uniform(2, 4))
    needs = Needs(waves=[k], is_vector=True, solves=STAGES * steps)
    mesh = block(dice, [length], needs, draw_widths(dice, length / 30, length))
    problem = Problem(
        mesh,
        fields={"u": unknown("H1", "v", components=mesh.dim)},
        coefficients={
            "rho": solid.density,
            "E": solid.young,
            "alpha": 2 * by_mass * omega,
            "beta": 2 * by_stiffness / omega,
            "stress": "E*sym(grad(u))",
        },
        residual="(rho*inner(Dt(Dt(u)) + alpha*Dt(u), v)"
        " + inner(stress + beta*Dt(stress), grad(v)))*dx",
        dirichlet=[held("u", "xmin")],
        initial={"Dt(u)": mesh.vector(f"{amplitude * omega}*sin({k}*x)")},
    )
    tolerance = amplitude * (mesh.tolerance + step_through(dice, problem, phase, omega, steps))
    left = amplitude * damped_swing(by_mass + by_stiffness, phase)
    problem.expect_field("u", lambda p: [left * math.sin(k * p.x), 0, 0], tolerance)
    expect_named(problem, "probes", {"max": "abs(u[0])"}, abs(left), tolerance)
    return problem


def ringing_gap(dice: Dice) -> Problem:
    """The electric field between two metal plates rings down in a lossy dielectric."""
    gap, eps, amplitude = dice.log(1e-6, 1), EPS0 * dice.log(1, 80), dice.log(1e-3, 1e6)
    k, damping = math.pi / gap, dice.choice([0, dice.log(1e-4, 0.5)])
    omega, phase = k / math.sqrt(MU0 * eps), dice.uniform(1, 7)
    steps = math.ceil(phase * dice.uniform(2, 4))
    needs = Needs("Hcurl", waves=[k], solves=STAGES * steps)
    mesh = block(dice, [gap], needs, draw_widths(dice, gap / 10, gap))
    problem = Problem(
        mesh,
        fields={"E": unknown("Hcurl", "v")},
        coefficients={"eps": eps, "mu": MU0, "sigma": 2 * damping * omega * eps},
        residual="(inner(eps*Dt(Dt(E)) + sigma*Dt(E), v) + inner(curl(E), curl(v))/mu)*dx",
        dirichlet=[held("E", mesh.sides("xy"))],
        initial={"Dt(E)": mesh.vector(0, f"{amplitude * omega}*sin({k}*x)")},
    )
    tolerance = amplitude * (mesh.tolerance + step_through(dice, problem, phase, omega, steps))
    left = amplitude * damped_swing(damping, phase)
    problem.expect_field("E", lambda p: [0, left * math.sin(k * p.x), 0], tolerance)
    return problem


def sprung_piston(dice: Dice) -> Problem:
    """A piston on a spring closes a column of fluid: K - m w^2 + rho c w A cot(w L/c) = 0."""
    fluid, length, phase = dice.choice(FLUIDS), dice.log(1e-2, 10), dice.uniform(1, 7)
    k, steps = dice.uniform(0.3, 2.8) / length, math.ceil(phase * dice.uniform(2, 4))
    mesh = block(dice, [length], Needs(waves=[k], solves=STAGES * steps))
    omega, stroke = k * fluid.sound_speed, length * dice.log(1e-8, 1e-3)
    impedance = fluid.density * fluid.sound_speed
    cushion = impedance * omega * mesh.section / math.tan(k * length)
    mass = max(cushion, 0) / omega**2 + fluid.density * length * mesh.section * dice.log(0.1, 1e3)
    peak = stroke * impedance * omega / math.sin(k * length)
    problem = Problem(
        mesh,
        fields={"p": unknown("H1", "q"), "X": unknown("R", "Y")},
        coefficients={
            "rho": fluid.density,
            "c": fluid.sound_speed,
            "m": mass,
            "K": mass * omega**2 - cushion,
        },
        residual="(Dt(Dt(p))*q/c^2 + inner(grad(p), grad(q)))/rho*dx"
        " + (p*Y - Dt(Dt(X))*q)*ds(xmin) + (m*Dt(Dt(X)) + K*X)*Y",
        initial={"Dt(X)": stroke * omega, "Dt(p)": f"{peak * omega}*cos({k}*({length} - x))"},
    )
    tolerance = mesh.tolerance + step_through(dice, problem, phase, omega, steps)
    now = math.sin(phase)
    problem.expect_field("p", lambda p: now * peak * math.cos(k * (length - p.x)), tolerance * peak)
    expect_named(problem, "results", f"X/{stroke}", now, tolerance)
    return problem


def rod_against_fluid(dice: Dice) -> Problem:
    """A held rod closes a column of fluid, and the two ring together in one mode.

    With u = a sin(k x) in the rod and p = P cos(l (L - x)) in the fluid, the stress and the
    acceleration agree where they meet.
    """
    solid, fluid, rod = dice.choice(SOLIDS), dice.choice(FLUIDS), dice.log(1e-3, 3)
    k, amplitude = dice.uniform(0.3, 1.4) / rod, rod * dice.log(1e-8, 1e-4)
    omega, phase = k * math.sqrt(solid.young / solid.density), dice.uniform(1, 4)
    wave, steps = omega / fluid.sound_speed, math.ceil(phase * dice.uniform(2, 4))
    stress = amplitude * solid.young * k * math.cos(k * rod)
    pushed = amplitude * fluid.density * omega**2 * math.sin(k * rod) / wave
    column, peak = math.atan2(pushed, -stress) / wave, math.hypot(pushed, stress)
    needs = Needs(waves=[k, wave], is_vector=True, solves=STAGES * steps)
    width = min(rod, column)
    mesh = block(dice, [rod, column], needs, draw_widths(dice, width / 3, width))
    problem = Problem(
        mesh,
        fields={
            "u": unknown("H1", "v", components=mesh.dim, **{"in": ["layer0"]}),
            "p": unknown("H1", "q", **{"in": ["layer1"]}),
        },
        coefficients={
            "rho": mesh.by_layer([solid.density, fluid.density]),
            "E": solid.young,
            "c": fluid.sound_speed,
        },
        residual="(rho*inner(Dt(Dt(u)), v) + E*inner(sym(grad(u)), grad(v)))*dx(layer0)"
        " + (Dt(Dt(p))*q/c^2 + inner(grad(p), grad(q)))/rho*dx(layer1)"
        " + (p*v[0] - Dt(Dt(u))[0]*q)*ds(interface1)",
        dirichlet=[held("u", "xmin")],
        initial={
            "Dt(u)": mesh.vector(f"{amplitude * omega}*sin({k}*x)"),
            "Dt(p)": f"{peak * omega}*cos({wave}*({rod + column} - x))",
        },
    )
    error = mesh.tolerance + step_through(dice, problem, phase, omega, steps)
    now = math.sin(phase)
    problem.expect_field(
        "u", lambda p: [now * amplitude * math.sin(k * p.x), 0, 0], [error * amplitude, None]
    )
    problem.expect_field(
        "p", lambda p: now * peak * math.cos(wave * (rod + column - p.x)), [None, error * peak]
    )
    return problem


def thrown_block(dice: Dice) -> Problem:
    """A free elastic body flies as a whole: u = V t - g t^2/2, which the steps hold exactly."""
    solid, length, speed = dice.choice(SOLIDS), dice.log(1e-3, 10), dice.log(1e-2, 30)
    end = length / math.sqrt(solid.young / solid.density) * dice.log(1, 1e3)
    mesh = block(dice, [length], Needs(is_vector=True, solves=3 * STAGES))
    problem = Problem(
        mesh,
        fields={"u": unknown("H1", "v", components=mesh.dim)},
        coefficients={
            "rho": solid.density,
            "strain": "sym(grad(u))",
            "W": f"{solid.shear}*inner(strain, strain) + {solid.lame}/2*tr(strain)^2",
        },
        residual=f"rho*inner(Dt(Dt(u)), v)*dx + derivative((W + rho*{GRAVITY}*u[1])*dx, u, v)",
        initial={"Dt(u)": mesh.vector(speed)},
        time={"end": end, "step": end / 3},
    )
    path = [speed * end, -GRAVITY * end**2 / 2, 0]
    problem.expect_field("u", lambda p: path, SOLVER_ERROR * math.hypot(*path))
    return problem


def rubber_by_energy(dice: Dice) -> Problem:
    """A neo-Hookean block between rollers is pulled, and only its energy is written down."""
    shear, stretch, length = dice.log(1e3, 1e7), 1 + dice.log(1e-3, 1), dice.log(1e-3, 1)
    lame = shear * dice.log(0.5, 50)
    mesh = block(dice, [length], Needs(is_vector=True, solves=10))
    pull = shear * (stretch - 1 / stretch) + lame * math.log(stretch) / stretch
    residuals = [
        "derivative(psi*dx - pull*u[0]*ds(xmax), u, v)",
        "inner(diff(psi, F), grad(v))*dx - pull*v[0]*ds(xmax)",
    ]
    # The pull has a greatest value at a stretch of e, so a stretch under 2 is on the stable branch.
    problem = Problem(
        mesh,
        fields={"u": unknown("H1", "v", components=mesh.dim)},
        coefficients={
            "pull": pull,
            "F": f"Identity({mesh.dim}) + grad(u)",
            "J": "det(F)",
            "psi": f"{shear}*(tr(F.T*F)/2 - ln(J)) + {lame}/2*ln(J)^2",
        },
        residual=dice.choice(residuals),
        dirichlet=[held("u", "xmin", component=0), *rollers(mesh, "u", "yz")],
    )
    moved = (stretch - 1) * length
    problem.expect_field("u", lambda p: [moved * p.x / length, 0, 0], mesh.tolerance * moved)
    probe = {"min": "dot(n, diff(psi, F)*n)", "on": ["xmax"]}
    expect_named(problem, "probes", probe, pull, mesh.tolerance * (pull + lame * (stretch - 1)))
    return problem


def hot_spot(dice: Dice) -> Problem:
    """A heated slab between two temperatures is hottest inside, at the top of a parabola."""
    k, length, rise = dice.choice(SOLIDS).conductivity, dice.log(1e-4, 1), dice.log(0.1, 500)
    place = length * dice.uniform(0.3, 0.95)
    mesh = block(dice, [length], Needs(order=2))
    bend = rise / place**2
    problem = Problem(
        mesh,
        fields={"T": unknown("H1", "v")},
        coefficients={"k": k, "Q": 2 * k * bend},
        bilinear="k*inner(grad(T), grad(v))*dx",
        linear="Q*v*dx",
        dirichlet=[
            held("T", "xmin", 300),
            held("T", "xmax", 300 + rise - bend * (length - place) ** 2),
        ],
        functionals={"power": "Q*dx"},
        probes={"hottest": {"max": "T"}},
    )
    error = mesh.tolerance * bend * length**2 + OFFSET_ERROR * 300
    power = 2 * k * bend * length * mesh.section
    expect_named(problem, "results", "(hottest - 300)/power", rise / power, error / power)
    slack = math.sqrt(2 * error / bend)
    problem.checks.append(Check("its place", ["probe_places", "hottest", 0], [place], slack))
    return problem


def laser_flash(dice: Dice) -> Problem:
    """An insulated block keeps the heat of a pulse that is far shorter than a row."""
    solid, length, rise = dice.choice(SOLIDS), dice.log(1e-4, 0.1), dice.log(0.1, 100)
    end = length**2 * solid.capacity / solid.conductivity * dice.log(1e-2, 1)
    middle, width, rtol = end * dice.uniform(0.1, 0.9), end * dice.log(1e-3, 1e-2), 1e-3
    shapes = [
        f"exp(-((t - {middle})/{width})^2)/sqrt(pi)",
        f"conditional(abs(t - {middle}) < {width}/2, 1, 0)",
        f"max(0, 1 - abs(t - {middle})/{width})",
    ]
    mesh = block(dice, [length], Needs(solves=300))
    problem = Problem(
        mesh,
        fields={"T": unknown("H1", "v")},
        coefficients={
            "c": solid.capacity,
            "k": solid.conductivity,
            "flux": f"{rise * solid.capacity * length / width}*{dice.choice(shapes)}",
        },
        residual="(c*Dt(T)*v + k*inner(grad(T), grad(v)))*dx - flux*v*ds(xmin)",
        initial={"T": 300},
        time={"end": end, "step": end / dice.randint(1, 4), "rtol": rtol},
        functionals={"heat": "(T - 300)*dx", "volume": "1*dx"},
    )
    # The tolerance is a share of the greatest change, which is that of the skin after the pulse.
    skin = math.sqrt(width * solid.conductivity / solid.capacity)
    error = rtol * rise * math.sqrt(length / skin) + ROUNDING * 300
    expect_named(problem, "results", "heat/volume", rise, error)
    return problem


FAMILIES = [
    struck_rod,
    ringing_gap,
    sprung_piston,
    rod_against_fluid,
    thrown_block,
    rubber_by_energy,
    hot_spot,
    laser_flash,
]
