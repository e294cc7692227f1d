"""Periodic sides with a phase or a change of sign: bands, oblique waves, and sectors of a whole."""

import cmath
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..closed_forms import root
from ..dice import Dice
from ..materials import (
    ELECTRON_CHARGE,
    ELECTRON_MASS,
    FLUIDS,
    HBAR,
    INSULATORS,
    LIGHT_SPEED,
    MU0,
    SOLIDS,
)
from ..meshes import GALERKIN_FACTOR, Mesh, Point, block, ring
from ..problem import Problem, held, rollers, unknown
from ..resolution import Needs

EIGENVALUE_ERROR = 1e-7  # Ten times the default rtol.
MODE_ERROR = 1e-2  # An eigenvalue's error is the square of its mode's.


class Layer(NamedTuple):
    """In it, -(stiffness u')' + potential u = eigenvalue * mass * u."""

    thickness: float
    stiffness: float
    potential: float
    mass: float

    def wavenumber(self, eigenvalue: float) -> complex:
        return cmath.sqrt((eigenvalue * self.mass - self.potential) / self.stiffness)

    def carry(self, eigenvalue: float, u: complex, flux: complex) -> tuple[complex, complex]:
        """Takes u and its flux, stiffness u', across the layer."""
        k = self.wavenumber(eigenvalue)
        cos = cmath.cos(k * self.thickness)
        sinc = cmath.sin(k * self.thickness) / k if k else self.thickness
        return (
            cos * u + sinc / self.stiffness * flux,
            cos * flux - self.stiffness * k * k * sinc * u,
        )


def across(layers: Sequence[Layer], eigenvalue: float, u: complex, flux: complex) -> list[complex]:
    for layer in layers:
        u, flux = layer.carry(eigenvalue, u, flux)
    return [u, flux]


def bands(layers: Sequence[Layer], phase: float, count: int) -> list[float]:
    """The roots of cos(phase) = half the trace of the period's transfer matrix.

    A period with both ends held has one eigenvalue in each gap, so those part the bands.
    """
    start = min(layer.potential / layer.mass for layer in layers)
    time = sum(layer.thickness * math.sqrt(layer.mass / layer.stiffness) for layer in layers)
    grid = (start + (i / (40 * time)) ** 2 for i in itertools.count())

    def end_value(eigenvalue: float) -> float:
        return across(layers, eigenvalue, 0, 1)[0].real

    def excess(eigenvalue: float) -> float:
        trace = across(layers, eigenvalue, 1, 0)[0] + across(layers, eigenvalue, 0, 1)[1]
        return trace.real / 2 - math.cos(phase)

    found, sign, low = [], -1, start
    for before, after in itertools.pairwise(grid):
        if sign * end_value(after) <= 0:
            continue
        high = root(lambda value: sign * end_value(value), before, after)  # noqa: B023
        found.append(root(lambda value: sign * excess(value), low, high))  # noqa: B023
        if len(found) == count:
            break
        sign, low = -sign, high
    return found


def periodic_block(
    dice: Dice, layers: Sequence[float], needs: Needs, widths: Sequence[float], axes: str
) -> Mesh:
    """A block whose two sides across each of these axes are joined, in either direction."""
    mesh = block(dice, layers, replace(needs, is_periodic=True), widths)
    axes = "".join(axis for axis in axes if mesh.sides(axis))
    if "box" in mesh.source and dice.chance(0.5):
        mesh.source["box"]["periodic"] = list(axes)
    else:
        pairs = (dice.shuffled(mesh.sides(axis)) for axis in axes)
        mesh.source["periodic"] = [{"from": a, "to": b} for a, b in pairs]
    return mesh


def draw_phase(dice: Dice) -> float:
    """Anywhere in the zone, at its edge, or close to its centre."""
    return dice.sign() * dice.choice([dice.uniform(0.1, 3), math.pi, dice.log(1e-3, 0.1)])


def expect_bands(problem: Problem, rows: Sequence[Sequence[float]]) -> None:
    """With several rows, the form is a sweep."""
    relative = EIGENVALUE_ERROR + GALERKIN_FACTOR * problem.mesh.error**2
    for row, values in enumerate(rows):
        problem.expect_eigenvalues(values, relative * values[-1], row if len(rows) > 1 else None)


def superlattice(dice: Dice) -> Problem:
    """Kronig and Penney's bands, of an electron in wells of GaAs between barriers of AlGaAs."""
    thicknesses = [dice.log(2e-9, 1e-8), dice.log(5e-10, 3e-9)]
    masses = [0.067 * ELECTRON_MASS, dice.uniform(0.07, 0.1) * ELECTRON_MASS]
    barrier, period = dice.log(0.03, 0.4), sum(thicknesses)
    layers = [
        Layer(thickness, HBAR**2 / (2 * mass * ELECTRON_CHARGE), potential, 1)
        for thickness, mass, potential in zip(thicknesses, masses, [0, barrier], strict=True)
    ]
    count = dice.randint(1, 3)
    phases = [dice.choice([0, draw_phase(dice)]) for _ in range(dice.choice([1, 3]))]
    rows = [bands(layers, phase, count) for phase in phases]
    top = max(values[-1] for values in rows)
    waves = [max(abs(layer.wavenumber(e)) for e in (0, top)) for layer in layers]
    # So narrow a cell has no mode among these that varies across it.
    widths = [dice.log(0.2, 2) / waves[0] for _ in range(dice.randint(1, 2))]
    needs = Needs(waves=waves, error=MODE_ERROR, scalars=2, solves=len(phases))
    mesh = periodic_block(dice, thicknesses, needs, widths, dice.choice(["x", "xyz"]))
    problem = Problem(
        mesh,
        fields={"psi": unknown("H1", "v")},
        coefficients={
            "m": mesh.by_layer(masses),
            "V": mesh.by_layer([0, barrier]),
            "hbar": HBAR,
            "e": ELECTRON_CHARGE,
            "k": phases[0] / period,
        },
        bloch=mesh.vector("k"),
        bilinear="(hbar^2/(2*m*e)*inner(grad(psi), grad(v)) + V*inner(psi, v))*dx",
        eigenproblem={"mass": "inner(psi, v)*dx", "count": count},
        sweep={"coefficients.k": [p / period for p in phases]} if len(phases) > 1 else None,
    )
    expect_bands(problem, rows)
    return problem


def bragg_mirror(dice: Dice) -> Problem:
    """The bands of light in two dielectrics, at an angle to the layers, and no gradient among them.

    The magnetic field of one polarisation has the stiffness 1/eps. In space there is a second,
    whose electric field has the mass eps.
    """
    period = dice.log(1e-7, 0.1)
    thicknesses = dice.split(period, 2, 4)
    permittivities = [medium.eps_r for medium in dice.sample(INSULATORS[:5], 2)]
    dim, count, phase = dice.randint(2, 3), dice.randint(1, 4), draw_phase(dice)
    sideways = dice.choice([0, dice.uniform(0, 2) / period])
    pairs = list(zip(thicknesses, permittivities, strict=True))
    polarisations = [
        [Layer(t, 1 / eps, sideways**2 / eps, 1) for t, eps in pairs],
        [Layer(t, 1, sideways**2, eps) for t, eps in pairs],
    ][: dim - 1]
    values = sorted(v for layers in polarisations for v in bands(layers, phase, count))[:count]
    waves = [max(sideways, math.sqrt(values[-1] * eps)) for eps in permittivities]
    widths = [dice.log(0.2, 2) / max(*waves, 1 / period) for _ in range(dim - 1)]
    needs = Needs("Hcurl", waves=waves, across=sideways, error=MODE_ERROR, scalars=2)
    mesh = periodic_block(dice, thicknesses, needs, widths, "xyz")
    problem = Problem(
        mesh,
        fields={"E": unknown("Hcurl", "F")},
        coefficients={"eps": mesh.by_layer(permittivities), "c": LIGHT_SPEED},
        bloch=[phase / period, sideways, 0][:dim],
        bilinear="inner(curl(E), curl(F))*dx",
        eigenproblem={"mass": "eps/c^2*inner(E, F)*dx", "count": count},
    )
    expect_bands(problem, [[LIGHT_SPEED**2 * value for value in values]])
    return problem


def elastic_waves(dice: Dice) -> Problem:
    """The acoustic branches of a uniform solid: shear waves, and then a pressure wave.

    Each has omega = c |k|. The cell is so small that the folded branches lie above them.
    """
    solid, dim, wavenumber = dice.choice(SOLIDS), dice.randint(2, 3), dice.log(0.1, 1e6)
    direction = [dice.choice([0, dice.uniform(-1, 1)]) for _ in range(dim - 1)]
    k = [wavenumber * entry / math.hypot(1, *direction) for entry in dice.shuffled([1, *direction])]
    moduli = [solid.shear] * (dim - 1) + [solid.lame + 2 * solid.shear]
    longest = dice.log(0.01, 0.8) * 2 * math.pi / (1 + math.sqrt(moduli[-1] / solid.shear))
    sides = [longest / wavenumber * dice.uniform(0.3, 1) for _ in range(dim)]
    needs = Needs(waves=[wavenumber], across=wavenumber, error=1e-3, scalars=2, is_vector=True)
    mesh = periodic_block(dice, sides[:1], needs, sides[1:], "xyz")
    problem = Problem(
        mesh,
        fields={"u": unknown("H1", "v", components=dim)},
        coefficients={"lam": solid.lame, "mu": solid.shear, "rho": solid.density},
        bloch=k,
        bilinear="(2*mu*inner(sym(grad(u)), sym(grad(v))) + lam*inner(div(u), div(v)))*dx",
        eigenproblem={"mass": "rho*inner(u, v)*dx", "count": dim},
    )
    expect_bands(problem, [[modulus / solid.density * wavenumber**2 for modulus in moduli]])
    return problem


class Refraction(NamedTuple):
    """A plane wave that meets the plane x = interface, with the wavenumbers `normal` along x."""

    interface: float
    normal: Sequence[complex]
    sideways: float
    reflection: complex

    def at(self, point: Point) -> complex:
        x, along = point.x - self.interface, cmath.exp(-1j * self.sideways * point.y)
        if point.layer:
            return (1 + self.reflection) * cmath.exp(-1j * self.normal[1] * x) * along
        incident = cmath.exp(-1j * self.normal[0] * x)
        return (incident + self.reflection / incident) * along


def refraction(dice: Dice, wavenumbers: Sequence[float], weights: Sequence[float]) -> Refraction:
    """Fresnel's coefficient, if weight * du/dx is continuous. No wave grazes the interface."""
    while True:
        sideways = dice.sign() * wavenumbers[0] * math.sin(dice.uniform(0.02, 1.2))
        if abs(abs(sideways) / wavenumbers[1] - 1) > 0.05:
            break
    normal = [cmath.sqrt(k**2 - sideways**2).conjugate() for k in wavenumbers]
    first, second = (w * k for w, k in zip(weights, normal, strict=True))
    interface = dice.log(0.5, 5) / wavenumbers[0]
    return Refraction(interface, normal, sideways, (first - second) / (first + second))


def refraction_mesh(dice: Dice, wave: Refraction, space: str, dim: int) -> Mesh:
    waves = [abs(k) for k in wave.normal]
    thicknesses = [wave.interface, dice.log(0.5, 3) / waves[1]]
    widths = [dice.log(0.3, 4) / max(*waves, abs(wave.sideways)) for _ in range(dim - 1)]
    needs = Needs(space, waves=waves, across=abs(wave.sideways), scalars=2)
    return periodic_block(dice, thicknesses, needs, widths, "yz")


def port_coefficients(wave: Refraction) -> dict[str, object]:
    """The incident wave g, and the wavenumbers along x at the two ends."""
    leaving = wave.normal[1]
    return {
        "q": wave.sideways,
        "k_in": wave.normal[0].real,
        "k_out": f"{leaving.real!r} - 1j*{-leaving.imag!r}",
        "g": f"exp(-1j*(k_in*(x - {wave.interface!r}) + q*y))",
    }


def oblique_sound(dice: Dice) -> Problem:
    """A plane wave of sound passes from one fluid into another, or is totally reflected."""
    fluids, omega = dice.sample(FLUIDS, 2), 2 * math.pi * dice.log(20, 1e7)
    wave = refraction(
        dice, [omega / f.sound_speed for f in fluids], [1 / f.density for f in fluids]
    )
    mesh = refraction_mesh(dice, wave, "H1", dice.randint(2, 3))
    if mesh.is_affine and dice.chance(0.3):
        mesh.source["grade"] = {"layers": dice.randint(1, 3), "toward": ["interface1"]}
    problem = Problem(
        mesh,
        fields={"p": unknown("H1", "v")},
        coefficients={
            "rho": mesh.by_layer([fluid.density for fluid in fluids]),
            "k": mesh.by_layer([omega / fluid.sound_speed for fluid in fluids]),
            **port_coefficients(wave),
        },
        bloch=mesh.vector(0, "q"),
        bilinear="(inner(grad(p), grad(v)) - k^2*inner(p, v))/rho*dx"
        " + 1j*k_in/rho*inner(p, v)*ds(xmin) + 1j*k_out/rho*inner(p, v)*ds(xmax)",
        linear="2j*k_in/rho*inner(g, v)*ds(xmin)",
    )
    problem.expect_field("p", wave.at, 2 * mesh.tolerance)
    return problem


def oblique_light(dice: Dice) -> Problem:
    """The same for light whose electric field, along z, is parallel to the interface."""
    k0 = 2 * math.pi * dice.log(1e6, 1e15) / LIGHT_SPEED
    permittivities = [medium.eps_r for medium in dice.sample(INSULATORS[:5], 2)]
    wave = refraction(dice, [k0 * math.sqrt(eps) for eps in permittivities], [1, 1])
    mesh = refraction_mesh(dice, wave, "Hcurl", 3)
    tangential = "inner(cross(n, E), cross(n, F))"
    problem = Problem(
        mesh,
        fields={"E": unknown("Hcurl", "F")},
        coefficients={"k0": k0, "eps": mesh.by_layer(permittivities), **port_coefficients(wave)},
        bloch="[0, q, 0]",
        bilinear="(inner(curl(E), curl(F)) - k0^2*eps*inner(E, F))*dx"
        f" + 1j*k_in*{tangential}*ds(xmin) + 1j*k_out*{tangential}*ds(xmax)",
        linear="2j*k_in*inner([0, 0, g], F)*ds(xmin)",
    )
    problem.expect_field("E", lambda point: [0, 0, wave.at(point)], 2 * mesh.tolerance)
    return problem


def sector(dice: Dice, inner: float, outer: float, angle: float, order: int, needs: Needs) -> Mesh:
    """A sector of a ring with its two cuts joined, for a field like r^order exp(i order angle)."""
    stretch = max(1, order / 2)
    mesh = ring(dice, inner, inner * (outer / inner) ** stretch, angle * stretch, needs)
    box, radius = mesh.source["box"], f"{inner!r}*{outer / inner!r}^x"
    box["upper"][1] = angle
    box["map"][:2] = f"{radius}*cos(y)", f"{radius}*sin(y)"
    box["periodic"] = ["y"] if dice.chance(0.5) else None
    if not box["periodic"]:
        mesh.source["periodic"] = [
            dict(zip(("from", "to"), dice.shuffled(mesh.sides("y")), strict=True))
        ]
    for i, sample in enumerate(mesh.samples):
        place = cmath.rect(
            dice.uniform(0.1, 0.9) * (outer - inner) + inner, dice.uniform(0.1, 0.9) * angle
        )
        mesh.samples[i] = Point(place.real, place.imag, sample.z)
    return mesh


def machine_pole(dice: Dice) -> Problem:
    """One pole of an air gap, with a change of sign, between iron and a sheet of current.

    The whole machine has A = C ((r/a)^p + (a/r)^p) cos(p angle + shift), for p pairs of poles.
    """
    pairs, inner, shift = dice.randint(1, 6), dice.log(5e-3, 2), dice.uniform(0, 6)
    outer, sheet = inner * (1 + dice.log(0.02, 1) / pairs), dice.log(1e2, 1e5)
    mesh = sector(dice, inner, outer, math.pi / pairs, pairs + 1, Needs("Hcurl"))
    ratio = (outer / inner) ** pairs
    scale = MU0 * sheet * outer / (pairs * (ratio - 1 / ratio))

    def flux_density(point: Point) -> list[float]:
        angle, grown = math.atan2(point.y, point.x), (point.radius / inner) ** pairs
        phase = pairs * angle + shift
        polar = complex(
            -(grown + 1 / grown) * math.sin(phase), -(grown - 1 / grown) * math.cos(phase)
        )
        turned = scale * pairs / point.radius * polar * cmath.exp(1j * angle)
        return [turned.real, turned.imag, 0]

    is_plane = mesh.dim == 2
    problem = Problem(
        mesh,
        fields={"A": unknown("H1" if is_plane else "Hcurl", "v")},
        coefficients={"mu": MU0, "p": pairs, "K": f"{sheet!r}*cos(p*atan2(y, x) + {shift!r})"},
        bloch="p",
        bilinear="inner(curl(A), curl(v))/mu*dx",
        linear="K*v*ds(xmax)" if is_plane else "K*v[2]*ds(xmax)",
        dirichlet=[] if is_plane else [held("A", mesh.sides("z"))],
    )
    size = scale * pairs / outer * (ratio + 1 / ratio)
    problem.expect_field("curl(A)", flux_density, mesh.tolerance * size)
    return problem


def cyclic_ring(dice: Dice) -> Problem:
    """A sector of a ring in plane strain, under a load with m nodal diameters.

    With w = x - iy, the displacement w^(m - 1) [1, -i] has no divergence and no curl, and so needs
    no body force. With m = 0 it is that of a pressure on the bore.
    """
    solid, sectors = dice.choice(SOLIDS), dice.randint(2, 24)
    m = dice.choice([0, dice.randint(2, min(sectors, 5))])
    inner = dice.log(1e-3, 3)
    outer, size = inner * dice.uniform(1.1, 2), inner * dice.log(1e-6, 1e-3)
    needs = Needs(is_vector=True, scalars=2)
    mesh = sector(dice, inner, outer, 2 * math.pi / sectors, m + 1, needs)

    def displacement(point: Point) -> list[complex]:
        w = (complex(point.x, -point.y) / outer) ** (m - 1)
        return [size * w, -1j * size * w, 0] if m else [size * w.real, size * w.imag, 0]

    known = (
        f"{size!r}*((x - 1j*y)/{outer!r})^{m - 1}*{mesh.vector(1, '-1j')}"
        if m
        else f"{size * outer!r}*{mesh.vector('x', 'y')}/(x^2 + y^2)"
    )
    problem = Problem(
        mesh,
        fields={"u": unknown("H1", "v", components=mesh.dim)},
        coefficients={"lam": solid.lame, "mu": solid.shear, "U": known},
        bloch=m or None,
        bilinear="(2*mu*inner(sym(grad(u)), sym(grad(v))) + lam*inner(div(u), div(v)))*dx",
        linear="2*mu*inner(grad(U)*n, v)*ds(xmax)",
        dirichlet=[held("u", "xmin", "U"), *rollers(mesh, "u", "z")],
    )
    problem.expect_field("u", displacement, mesh.tolerance * size * outer / inner)
    return problem


FAMILIES = [
    superlattice,
    bragg_mirror,
    elastic_waves,
    oblique_sound,
    oblique_light,
    machine_pole,
    cyclic_ring,
]
