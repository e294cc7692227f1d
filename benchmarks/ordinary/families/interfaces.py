"""Two fields that live on opposite sides of a surface, and the terms that join them there."""

import cmath
import math

from ..closed_forms import Layered, root
from ..dice import Dice
from ..materials import EPS0, FLUIDS, METALS, MU0, SOLIDS, WEAK_CONDUCTORS, Fluid, Solid
from ..meshes import Mesh, block, draw_widths
from ..problem import Json, Problem, held, rollers, unknown
from ..resolution import Needs

ELASTICITY = "(2*mu*inner(sym(grad(u)), sym(grad(v))) + lame*div(u)*div(v))*dx"
WETTED = "ds(interface1, from=layer0)"


def on_layer(layer: int, space: str, test: str, **keys: object) -> Json:
    return unknown(space, test, **keys, **{"in": [f"layer{layer}"]})


def bolted_joint(dice: Dice) -> Problem:
    """A current crosses a joint of two metals, from a loose contact to a nearly perfect one."""
    layers = dice.split(dice.log(1e-3, 0.3), 2)
    sigma, ohms = [dice.choice(METALS).sigma for _ in layers], dice.log(1e-14, 1e-6)
    density = 1e-3 / (layers[0] / sigma[0] + ohms + layers[1] / sigma[1])
    mesh = block(dice, layers, Needs(scalars=2))
    problem = Problem(
        mesh,
        fields={"U": on_layer(0, "H1", "v"), "V": on_layer(1, "H1", "w")},
        coefficients={"sigma": mesh.by_layer(sigma), "r": ohms},
        bilinear="sigma*(inner(grad(U), grad(v)) + inner(grad(V), grad(w)))*dx"
        " + (U - V)*(v - w)/r*ds(interface1)",
        linear=0,
        dirichlet=[held("U", "xmin"), held("V", "xmax", 1e-3)],
    )
    tolerance = mesh.tolerance * 1e-3
    problem.expect_field("U", lambda p: density * p.x / sigma[0], [tolerance, None])
    problem.expect_field(
        "V", lambda p: 1e-3 - density * (sum(layers) - p.x) / sigma[1], [None, tolerance]
    )
    return problem


def membrane(dice: Dice) -> Problem:
    """A thin insulating film between two electrolytes passes current as a capacitor does."""
    layers, omega = dice.split(dice.log(1e-5, 1e-2), 2), dice.log(1e2, 1e8)
    sigma = [dice.choice(WEAK_CONDUCTORS[:3]).sigma for _ in layers]
    farads = 3 * EPS0 / dice.log(3e-9, 1e-6)
    density = 1 / (layers[0] / sigma[0] + 1 / (1j * omega * farads) + layers[1] / sigma[1])
    mesh = block(dice, layers, Needs(scalars=4))
    problem = Problem(
        mesh,
        fields={"U": on_layer(0, "H1", "v"), "V": on_layer(1, "H1", "w")},
        coefficients={"sigma": mesh.by_layer(sigma), "omega": omega, "C": farads},
        bilinear="sigma*(inner(grad(U), grad(v)) + inner(grad(V), grad(w)))*dx"
        " + 1j*omega*C*inner(U - V, v - w)*ds(interface1)",
        linear=0,
        dirichlet=[held("U", "xmin"), held("V", "xmax", 1)],
    )
    drop = abs(density) * layers[0] / sigma[0]
    problem.expect_field("U", lambda p: density * p.x / sigma[0], [mesh.tolerance * drop, None])
    problem.expect_field(
        "V", lambda p: 1 - density * (sum(layers) - p.x) / sigma[1], [None, mesh.tolerance]
    )
    return problem


def shielding_foil(dice: Dice) -> Problem:
    """A metal foil, too thin to mesh, ties the potentials on its two sides by its exact law."""
    metal, omega = dice.choice(METALS), dice.log(1e2, 1e7)
    rate = cmath.sqrt(1j * omega * metal.mu * metal.sigma)
    thickness = dice.log(0.05, 4) / abs(rate)
    layers = dice.split(thickness * dice.log(10, 1e3), 2, 10)
    a = [1 / MU0, 1 / metal.mu, 1 / MU0]
    exact = Layered([layers[0], thickness, layers[1]], a, [0, rate**2 * a[1], 0], 0, 1)
    exact = exact.driven(0, 1, 1e3)
    mesh = block(dice, layers, Needs("Hcurl", scalars=4))
    problem = Problem(
        mesh,
        fields={"A": on_layer(0, "Hcurl", "v"), "B": on_layer(1, "Hcurl", "w")},
        coefficients={
            "mu": MU0,
            "own": f"{a[1] * rate / cmath.tanh(rate * thickness)}",
            "mutual": f"{a[1] * rate / cmath.sinh(rate * thickness)}",
        },
        bilinear="(inner(curl(A), curl(v)) + inner(curl(B), curl(w)))/mu*dx"
        " + (inner(cross(n, own*A - mutual*B), cross(n, v))"
        " + inner(cross(n, own*B - mutual*A), cross(n, w)))*ds(interface1)",
        linear="1e3*w[1]*ds(xmax)",
        dirichlet=[held("A", ["xmin", "ymin", "ymax"]), held("B", ["ymin", "ymax"])],
    )
    inside = exact.first_flux
    tolerance = mesh.tolerance * max(abs(inside), 1)
    problem.expect_field(f"{mesh.curl_z('A')}/mu", lambda _: inside, [tolerance, None])
    problem.expect_field(f"{mesh.curl_z('B')}/mu", lambda _: 1e3, [None, mesh.tolerance * 1e3])
    return problem


def wetted_solid(mesh: Mesh, solid: Solid, fluid: Fluid, **keys: object) -> Problem:
    """A solid on rollers in the first layer, and a fluid with an open end in the second."""
    problem = Problem(
        mesh,
        fields={"u": on_layer(0, "H1", "v", components=mesh.dim), "p": on_layer(1, "H1", "q")},
        coefficients={
            "mu": solid.shear,
            "lame": solid.lame,
            "rho": mesh.by_layer([solid.density, fluid.density]),
            "c": fluid.sound_speed,
        },
        dirichlet=[*rollers(mesh, "u", "yz"), held("p", "xmax")],
    )
    problem.form.update(keys)
    return problem


STIFFNESS = f"{ELASTICITY} + inner(grad(p), grad(q))/rho*dx + p*dot(v, n)*{WETTED}"
INERTIA = f"(rho*inner(u, v) + p*q/(rho*c^2))*dx - dot(u, n)*q*{WETTED}"


def speed_in(solid: Solid) -> float:
    return math.sqrt((solid.lame + 2 * solid.shear) / solid.density)


def shaken_plate(dice: Dice) -> Problem:
    """A plate is shaken from behind, and sends sound into a column of fluid."""
    solid, fluid = dice.choice(SOLIDS), dice.choice(FLUIDS)
    layers, speeds = dice.split(dice.log(1e-2, 3), 2, 10), [speed_in(solid), fluid.sound_speed]
    omega = dice.log(0.05, 1.2) / sum(t / c for t, c in zip(layers, speeds, strict=True))
    waves = [omega / c for c in speeds]
    needs = Needs(waves=waves, is_vector=True)
    mesh = block(dice, layers, needs, draw_widths(dice, sum(layers) / 10, sum(layers) / 2))
    problem = wetted_solid(mesh, solid, fluid, linear=0)
    problem.form["bilinear"] = f"{STIFFNESS} - {omega**2!r}*({INERTIA})"
    problem.form["dirichlet"].append(held("u", "xmin", mesh.vector(1e-6)))
    # From the open end backwards, with the displacement as the value and the stress as the flux.
    densities = [fluid.density, solid.density]
    moduli = [rho * c**2 for rho, c in zip(densities, speeds[::-1], strict=True)]
    exact = Layered(layers[::-1], moduli, [-rho * omega**2 for rho in densities], 1, 0)
    exact = exact.driven(1, 0, 1e-6)
    length, largest = sum(layers), abs(exact.first_value)
    problem.expect_field(
        "u[0]", lambda p: exact.state(length - p.x)[0], [mesh.tolerance * largest, None]
    )
    pressure = mesh.tolerance * largest * fluid.density * omega**2 * layers[1]
    problem.expect_field("p", lambda p: exact.state(length - p.x)[1], [None, pressure])
    return problem


def modes_of_a_wetted_plate(dice: Dice) -> Problem:
    """The lowest mode of a clamped layer under a column of fluid."""
    solid, fluid = dice.choice(SOLIDS), dice.choice(FLUIDS)
    layers, speeds = dice.split(dice.log(1e-2, 3), 2, 10), [speed_in(solid), fluid.sound_speed]
    delays = [t / c for t, c in zip(layers, speeds, strict=True)]
    ratio = fluid.density * speeds[1] / (solid.density * speeds[0])
    omega = root(
        lambda w: ratio * math.tan(w * delays[0]) * math.tan(w * delays[1]) - 1,
        0,
        math.pi / 2 / max(delays),
    )
    # The block is so narrow that no wave across it is slower.
    width = min(sum(layers), math.sqrt(solid.shear / solid.density) / omega, speeds[1] / omega)
    needs = Needs(waves=[omega / c for c in speeds], is_vector=True, solves=10)
    mesh = block(dice, layers, needs, draw_widths(dice, width / 5, width))
    problem = wetted_solid(mesh, solid, fluid, bilinear=STIFFNESS, eigenproblem={"mass": INERTIA})
    problem.form["dirichlet"].append(held("u", "xmin"))
    problem.expect_eigenvalues([omega**2], (1e-7 + 3 * mesh.error**2) * omega**2)
    return problem


FAMILIES = [bolted_joint, membrane, shielding_foil, shaken_plate, modes_of_a_wetted_plate]
