"""Elastic solids. A plane problem is in plane strain."""

import math
from collections.abc import Sequence

from ..closed_forms import Layered, integrate, root
from ..dice import Dice
from ..materials import GRAVITY, SOLIDS, Solid
from ..meshes import Mesh, Point, block, draw_widths, ring
from ..problem import Json, Problem, held, rollers, stepping_error, unknown
from ..resolution import Needs

STIFFNESS = "inner(stress, grad(v))*dx"


def displacement(mesh: Mesh) -> Json:
    return {"u": unknown("H1", "v", components=mesh.dim)}


def hooke(mesh: Mesh, solids: Sequence[Solid]) -> Json:
    return {
        "mu": mesh.by_layer([solid.shear for solid in solids]),
        "lam": mesh.by_layer([solid.lame for solid in solids]),
        "rho": mesh.by_layer([solid.density for solid in solids]),
        "stress": f"2*mu*sym(grad(u)) + lam*div(u)*Identity({mesh.dim})",
    }


def uniaxial_strains(solid: Solid, dim: int, stress: float) -> list[float]:
    lateral = -stress * solid.lame / (2 * solid.shear * (dim * solid.lame + 2 * solid.shear))
    return [lateral + stress / (2 * solid.shear), lateral, lateral]


def bar(dice: Dice, slenderness: float, needs: Needs) -> Mesh:
    """From a micromachined beam to a girder, up to that many times as long as it is thick."""
    length = dice.log(1e-5, 30)
    thickness = length / dice.log(1, slenderness)
    return block(dice, [length], needs, draw_widths(dice, thickness, 3 * thickness))


def bending_tolerance(mesh: Mesh) -> float:
    """Rounding is amplified by the ratio of stretching to bending stiffness, (L/h)^4."""
    return mesh.tolerance + 1e-15 * (mesh.size[0] / min(mesh.size)) ** 4


def expect_free_stretch(problem: Problem, strains: Sequence[float]) -> None:
    """A uniform strain about the centre, which has no rigid motion.

    The space must hold quadratics. Otherwise the rule of quadrature is too coarse for the product
    of this strain and a rotation, and on split cells the two are not quite orthogonal.
    """
    mesh = problem.mesh
    problem.expect_field(
        "u",
        lambda p: [strains[axis] * (p[axis] - size / 2) for axis, size in enumerate(mesh.size)],
        bending_tolerance(mesh) * abs(strains[0]) * max(mesh.size),
    )


def free_bar(dice: Dice) -> Problem:
    """Nothing holds a bar that is pulled at both ends."""
    solid = dice.choice(SOLIDS)
    stress, mesh = (
        solid.young * dice.log(1e-7, 1e-3),
        bar(dice, 200, Needs(order=2, is_vector=True)),
    )
    problem = Problem(
        mesh,
        fields=displacement(mesh),
        coefficients={**hooke(mesh, [solid]), "s": stress},
        bilinear=STIFFNESS,
        linear="s*dot(n, v)*ds(xmin, xmax)",
    )
    expect_free_stretch(problem, uniaxial_strains(solid, mesh.dim, stress))
    return problem


def bent_beam(dice: Dice) -> Problem:
    """A couple at the tip bends a beam into a parabola, by Saint-Venant's quadratic solution."""
    solid, mesh = dice.choice(SOLIDS), bar(dice, 300, Needs(order=2, is_vector=True))
    length, height, width = [*mesh.size, 0][:3]
    gradient = solid.young * dice.log(1e-6, 0.1) / length
    along, lateral, _ = uniaxial_strains(solid, mesh.dim, gradient)
    local = {"Y": f"y - {height / 2}", "Z": f"z - {width / 2}", "s": gradient, "b": lateral}
    problem = Problem(
        mesh,
        fields=displacement(mesh),
        coefficients={**hooke(mesh, [solid]), **local},
        bilinear=STIFFNESS,
        linear="s*Y*v[0]*ds(xmax)",
        dirichlet=[held("u", "xmin", mesh.vector(0, "b*(Y^2 - Z^2)/2", "b*Y*Z"))],
    )

    def exact(point: Point) -> list[float]:
        x, y, z = point.x, point.y - height / 2, point.z - width / 2
        return [along * x * y, (lateral * (y**2 - z**2) - along * x**2) / 2, lateral * y * z]

    problem.expect_field("u", exact, bending_tolerance(mesh) * along * max(mesh.size) ** 2)
    return problem


def rubber_bar(dice: Dice) -> Problem:
    """A free bar of rubber in tension, with a pressure for its nearly or wholly fixed volume."""
    shear, softness = dice.log(1e3, 1e7), dice.choice([0, dice.log(1e-6, 1e-2)])  # mu/lambda
    stress = shear * dice.log(1e-4, 0.1)
    mesh = bar(dice, 30, Needs(order=2, is_vector=True, least_cells=2, solves=2))
    space = dice.choice(["H1", "L2"]) if mesh.is_affine else "H1"
    problem = Problem(
        mesh,
        fields={**displacement(mesh), "p": unknown(space, "q", degree_offset=-1)},
        coefficients={"mu": shear, "c": softness / shear, "s": stress},
        bilinear="(2*mu*inner(sym(grad(u)), grad(v)) - p*div(v)"
        f" + {dice.sign()}*(div(u) + c*p)*q)*dx",
        linear="s*dot(n, v)*ds(xmin, xmax)",
    )
    pressure = -stress / (mesh.dim + 2 * softness)
    lateral = pressure / (2 * shear)
    expect_free_stretch(problem, [lateral + stress / (2 * shear), lateral, lateral])
    problem.expect_field("p", lambda p: pressure, mesh.tolerance * stress)
    return problem


def block_on_a_bed(dice: Dice) -> Problem:
    """A block sinks into soft springs under a uniform load, and is compressed by that load."""
    solid, mesh = dice.choice(SOLIDS), bar(dice, 5, Needs(is_vector=True))
    length, bed = mesh.size[0], solid.young / mesh.size[0] * dice.log(1e-8, 1)
    load = solid.density * GRAVITY * length
    problem = Problem(
        mesh,
        fields=displacement(mesh),
        coefficients={**hooke(mesh, [solid]), "k": bed, "s": load},
        bilinear=f"{STIFFNESS} + k*u[0]*v[0]*ds(xmin)",
        linear="-s*v[0]*ds(xmax)",
    )
    strain = uniaxial_strains(solid, mesh.dim, -load)[0]
    tolerance = mesh.tolerance * (load / bed - strain * length)
    problem.expect_field("u[0]", lambda p: strain * p.x - load / bed, tolerance)
    problem.expect_field("stress[0, 0]", lambda p: -load, 10 * mesh.tolerance * load)
    return problem


def pressure_vessel(dice: Dice) -> Problem:
    """Lame's thick cylinder: the radial displacement is A r + B/r."""
    solid, inner = dice.choice(SOLIDS), dice.log(1e-4, 3)
    outer, pressure = inner * dice.log(1.1, 5), solid.young * dice.log(1e-7, 1e-3)
    mesh = ring(dice, inner, outer, math.pi / 2, Needs(is_vector=True, error=1e-5))
    symmetry = [held("u", "ymin", component=1), held("u", "ymax", component=0)]
    problem = Problem(
        mesh,
        fields=displacement(mesh),
        coefficients={**hooke(mesh, [solid]), "p": pressure},
        bilinear=STIFFNESS,
        linear="-p*dot(n, v)*ds(xmin)",
        dirichlet=symmetry + rollers(mesh, "u", "z"),
    )

    def hoop_strain(r: float) -> float:
        compliance = 1 / (solid.lame + solid.shear) + (outer / r) ** 2 / solid.shear
        return pressure * inner**2 / (outer**2 - inner**2) * compliance / 2

    problem.expect_field(
        "u",
        lambda p: [hoop_strain(p.radius) * p.x, hoop_strain(p.radius) * p.y, 0],
        mesh.tolerance * hoop_strain(inner) * inner,
    )
    return problem


def warped_by_heat(dice: Dice) -> Problem:
    """A chain: a temperature that is linear across a free bar bends it without any stress."""
    solid, rise = dice.choice(SOLIDS), dice.log(0.1, 300)
    mesh = bar(dice, 100, Needs(order=2, is_vector=True, solves=2))
    modulus = (mesh.dim * solid.lame + 2 * solid.shear) * solid.expansion
    problem = Problem(
        mesh,
        fields=displacement(mesh),
        coefficients={**hooke(mesh, [solid]), "beta": modulus},
        bilinear=STIFFNESS,
        linear="beta*(T - 293)*div(v)*dx",
    )
    problem.add_given_form(
        "T",
        fields={"T": unknown("H1", "w")},
        bilinear=f"{solid.conductivity}*inner(grad(T), grad(w))*dx",
        linear=0,
        dirichlet=[held("T", "ymin", 293), held("T", "ymax", 293 + rise)],
    )
    strain = solid.expansion * rise
    tolerance = strain * (bending_tolerance(mesh) + 1e-7 * 293 / rise)
    problem.expect_field("u[0].dx(0)", lambda p: strain * p.y / mesh.size[1], tolerance)
    problem.expect_field("u[0].dx(1) + u[1].dx(0)", lambda p: 0, tolerance)
    return problem


def shaken_stack(dice: Dice) -> Problem:
    """A harmonic load sends a pressure wave through damped layers between smooth walls."""
    layers = dice.split(dice.log(1e-4, 10), dice.randint(1, 3), 10)
    solids, damping = [dice.choice(SOLIDS) for _ in layers], dice.log(1e-3, 0.2)
    moduli = [(solid.lame + 2 * solid.shear) * (1 + 1j * damping) for solid in solids]
    slowness = max(math.sqrt(s.density / abs(m)) for s, m in zip(solids, moduli, strict=True))
    omega, is_held = dice.log(1e-3, 8) / (slowness * sum(layers)), dice.chance(0.5)
    inertia = [-(omega**2) * solid.density for solid in solids]
    exact = Layered(layers, moduli, inertia, not is_held, is_held).driven(0, 1, 1e4)
    width = min(sum(layers), 1 / (omega * slowness))
    needs = Needs(waves=exact.waves, scalars=2, is_vector=True)
    mesh = block(dice, layers, needs, draw_widths(dice, width / 30, width))
    problem = Problem(
        mesh,
        fields=displacement(mesh),
        coefficients={**hooke(mesh, solids), "eta": damping, "omega": omega},
        bilinear=f"(1 + 1j*eta)*{STIFFNESS} - omega^2*rho*inner(u, v)*dx",
        linear=f"inner({mesh.vector(1e4)}, v)*ds(xmax)",
        dirichlet=rollers(mesh, "u", "yz") + [held("u", "xmin")] * is_held,
    )
    tolerances = exact.value_tolerances(mesh.tolerance)
    problem.expect_field("u", lambda p: [exact.value(p), 0, 0], tolerances)
    return problem


def ringing_rod(dice: Dice) -> Problem:
    """A rod with no lateral contraction rings in its first mode, as two equations in time."""
    solid, length = dice.choice(SOLIDS)._replace(poisson=0), dice.log(1e-4, 10)
    k, amplitude = math.pi / (2 * length), length * dice.log(1e-8, 1e-3)
    phase, steps = dice.choice([math.pi / 2, math.pi, dice.uniform(0.1, 2)]), dice.randint(8, 14)
    end = phase / (k * math.sqrt(solid.young / solid.density))
    needs = Needs(waves=[k], scalars=2, is_vector=True, solves=3 * steps)
    mesh = block(dice, [length], needs, draw_widths(dice, length / 30, length))
    tests = dice.shuffled(["v", "s"])
    problem = Problem(
        mesh,
        fields={f: unknown("H1", t, components=mesh.dim) for f, t in zip("uw", tests, strict=True)},
        coefficients={**hooke(mesh, [solid]), "a": amplitude, "k": k},
        residual=f"(rho*inner(Dt(w), v) + {dice.sign()}*inner(Dt(u) - w, s))*dx + {STIFFNESS}",
        dirichlet=[held("u", "xmin"), held("w", "xmin")],
        initial={"u": mesh.vector("a*sin(k*x)")},
        time={"end": end, "step": end / steps},
    )
    tolerance = amplitude * (mesh.tolerance + stepping_error(phase, steps))
    left = amplitude * math.cos(phase)
    problem.expect_field("u", lambda p: [left * math.sin(k * p.x), 0, 0], tolerance)
    return problem


def stretched_gel(dice: Dice) -> Problem:
    """A neo-Hookean block under a dead load stretches uniformly, by up to three times."""
    shear, stretch = dice.log(1e3, 1e7), 1 + dice.log(1e-3, 2)
    lame, mesh = shear * dice.log(0.5, 50), bar(dice, 10, Needs(is_vector=True, solves=10))

    def stress(own: float, lateral: float) -> float:
        volume = stretch * lateral ** (mesh.dim - 1)
        return shear * (own - 1 / own) + lame * math.log(volume) / own

    lateral = root(lambda s: stress(s, s), 0.05, 1)
    problem = Problem(
        mesh,
        fields=displacement(mesh),
        coefficients={
            "mu": shear,
            "lam": lame,
            "s": stress(stretch, lateral),
            "F": f"Identity({mesh.dim}) + grad(u)",
            "stress": "mu*(F - inv(F).T) + lam*ln(det(F))*inv(F).T",
        },
        residual=f"{STIFFNESS} - s*v[0]*ds(xmax)",
        dirichlet=[held("u", f"{'xyz'[axis]}min", component=axis) for axis in range(mesh.dim)],
    )
    problem.expect_field(
        "u",
        lambda p: [(stretch - 1) * p.x, (lateral - 1) * p.y, (lateral - 1) * p.z],
        mesh.tolerance * (stretch - 1) * max(mesh.size),
    )
    return problem


def elastica(dice: Dice) -> Problem:
    """A tip load bends a strip far. Its slope obeys Euler's theta'' = -(P L^2/EI) cos(theta)."""
    young, length, load = dice.choice(SOLIDS).young, dice.log(1e-4, 3), dice.log(0.05, 3)
    height = length / dice.log(40, 200)

    def from_the_tip(slope: float) -> Sequence[float]:
        return integrate(
            lambda s: [s[1], -load * math.cos(s[0]), math.sin(s[0])], [slope, 0, 0], span=-1
        )

    deflection = -length * from_the_tip(root(lambda s: from_the_tip(s)[0], 0, math.pi / 2))[2]
    needs = Needs(order=4, waves=[4 / length], error=1e-5, is_vector=True, solves=20)
    mesh = block(dice, [length], needs, [height])
    problem = Problem(
        mesh,
        fields=displacement(mesh),
        coefficients={
            "E": young,
            "s": load * young * (height / length) ** 2 / 12,
            "F": "Identity(2) + grad(u)",
            "stress": "E*F*(F.T*F - Identity(2))/2",
        },
        residual=f"{STIFFNESS} - s*v[1]*ds(xmax)",
        dirichlet=[held("u", "xmin")],
    )
    # Euler's rod leaves out shear and stretching, which are of second order in the thickness.
    tolerance = deflection * (bending_tolerance(mesh) + (1 + load) * (height / length) ** 2)
    problem.expect_at(Point(length, height / 2, 0), "u[1]", deflection, tolerance)
    return problem


def piezoelectric_bar(dice: Dice) -> Problem:
    """A voltage along a free bar gives a uniform field, whose stress e V' the strain cancels."""
    solid, coupling, eps = dice.choice(
        [
            (Solid(7600, 70e9, 0.3, 0, 0, 0), 15, 7e-9),  # PZT
            (Solid(2650, 80e9, 0.17, 0, 0, 0), 0.17, 4e-11),  # quartz
            (Solid(1780, 2.5e9, 0.35, 0, 0, 0), -0.08, 1e-10),  # PVDF
        ]
    )
    volts, mesh = dice.log(1e-2, 1e3), bar(dice, 30, Needs(order=2, is_vector=True, solves=2))
    problem = Problem(
        mesh,
        fields={**displacement(mesh), "V": unknown("H1", "q")},
        coefficients={**hooke(mesh, [solid]), "e": coupling, "eps": eps},
        bilinear=f"{STIFFNESS} + e*V.dx(0)*v[0].dx(0)*dx"
        f" + {dice.sign()}*(e*u[0].dx(0)*q.dx(0) - eps*inner(grad(V), grad(q)))*dx",
        linear=0,
        dirichlet=[held("V", "xmin"), held("V", "xmax", volts)],
    )
    slope = volts / mesh.size[0]
    expect_free_stretch(problem, uniaxial_strains(solid, mesh.dim, -coupling * slope))
    problem.expect_field("V", lambda p: slope * p.x, mesh.tolerance * volts)
    return problem


FAMILIES = [
    free_bar,
    bent_beam,
    rubber_bar,
    block_on_a_bed,
    pressure_vessel,
    warped_by_heat,
    shaken_stack,
    ringing_rod,
    stretched_gel,
    elastica,
    piezoelectric_bar,
]
