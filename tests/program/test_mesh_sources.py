"""Tetrahedra, prisms, periodic links, partitions and formats, as other programs write them."""

import json
import re

import numpy as np
import pytest
from running import PROGRAM, ROOT, SMALL, assert_fails, riesz, run, solve, succeed
from test_meshes import BOX, GROUPS, RING, gmsh, on

FORMATS = [["msh22"], ["msh22", "-bin"], ["msh41"], ["msh41", "-bin"]]
KERNELS = ("--kernels", "tcc")


def measure(mesh, **functionals):
    form = on(mesh, SMALL, degree=1, functionals=functionals, quadrature={"points": 6})
    report = solve(form, *KERNELS)
    assert report["warnings"] == []
    return report["functionals"]


SPHERES = """
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 20}; Sphere(2) = {0, 0, 0, 10};
BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };
inner[] = Surface In BoundingBox{-11, -11, -11, 11, 11, 11};
outer[] = Surface{:}; outer[] -= inner[];
Physical Volume("gap") = {3};
Physical Surface("inner") = {inner[]}; Physical Surface("outer") = {outer[]};
"""


def test_a_spherical_capacitor_on_default_curved_tetrahedra(tmp_path):
    changes = {
        "mesh.file": str(gmsh(tmp_path, SPHERES, "-order", "3")),
        "degree": 3,
        "functionals": {"capacitance": "epsilon*inner(grad(V), grad(V))*dx"},
        "solver.rtol": 1e-4,
        "output": None,
    }
    report = solve(ROOT / "forms/capacitor.json", *KERNELS, changes=changes)
    exact = 4 * np.pi * 8.8541878e-12 * 0.01 * 0.02 / (0.02 - 0.01)
    assert report["functionals"]["capacitance"] == pytest.approx(exact, rel=1e-3, abs=0)


PILLBOXES = {
    "tetrahedra": "Cylinder(1) = {0, 0, 0, 0, 0, 1, 1}; Mesh.HighOrderOptimize = 2;",
    "prisms": "Disk(1) = {0, 0, 0, 1}; Extrude {0, 0, 1} { Surface{1}; Layers{1}; Recombine; }",
}


@pytest.mark.parametrize("cells", PILLBOXES)
def test_the_modes_of_a_pillbox(cells, tmp_path):
    geometry = 'SetFactory("OpenCASCADE"); Mesh.MeshSizeMin = 1;' + PILLBOXES[cells]
    changes = {
        "mesh.file": str(gmsh(tmp_path, geometry, "-order", "3")),
        "degree": 3,
        "dirichlet.0.on": "boundary",
        "eigenproblem.count": 3,
        "solver.rtol": 1e-4,
        "output": None,
    }
    tm010, te111 = 2.4048256**2, 1.8411838**2 + np.pi**2
    report = solve(ROOT / "forms/pillbox.json", *KERNELS, changes=changes)
    assert report["eigenvalues"] == pytest.approx([tm010, te111, te111], rel=1e-3)


PRISMS = RING.replace("Layers{3}; Recombine;", "Layers{3};")
RINGS = {"hexahedra": RING, "prisms": PRISMS, "tetrahedra": RING.replace(" Recombine;", "")}


@pytest.mark.parametrize("incomplete", [0, 1])
@pytest.mark.parametrize("cells", ["prisms", "tetrahedra"])
def test_quartic_elements_follow_a_ring(cells, incomplete, tmp_path):
    geometry = RINGS[cells] + f"Mesh.SecondOrderIncomplete = {incomplete};"
    volume = measure(gmsh(tmp_path, geometry, "-order", "4"), volume="1*dx")["volume"]
    assert volume == pytest.approx(3 * np.pi / 4, rel=1e-4)


@pytest.mark.parametrize("turned", [1, -1])
def test_a_sheet_of_triangles_keeps_its_orientation(turned, tmp_path):
    groups = GROUPS.replace("{c[0]}", f"{{{turned} * c[0]}}")
    mesh = gmsh(tmp_path, PRISMS + groups, "-format", "msh22")
    nodes, elements = re.findall(r"\$(?:Nodes|Elements)\n\d+\n([^$]*)", mesh.read_text())
    x = {row.split()[0]: np.array(row.split()[1:], float) for row in nodes.splitlines()}
    rows = [row.split() for row in elements.splitlines()]
    sheet = [[x[n] for n in row[5:]] for row in rows if row[1] == "2" and row[3] == "4"]
    in_file = sum(np.cross(b - a, c - a)[2] / 2 for a, b, c in sheet)
    assert abs(in_file) == pytest.approx(2.25)
    assert measure(mesh, up="n[2]*ds(sheet)")["up"] == pytest.approx(in_file)


LINKS = """
Periodic Surface{2} = {1} Translate{1, 0, 0};
Periodic Surface{6} = {5} Translate{0, 0, 1};
"""
TRANSFINITE = """
Transfinite Curve{:} = 3; Transfinite Surface{:}; Recombine Surface{:}; Transfinite Volume{:};
"""
PERIODIC = {"tetrahedra": BOX + LINKS, "hexahedra": BOX + TRANSFINITE + LINKS}


@pytest.mark.parametrize("cells", PERIODIC)
@pytest.mark.parametrize("options", FORMATS, ids=" ".join)
def test_periodic_sides_are_joined(options, cells, tmp_path):
    mesh = gmsh(tmp_path, PERIODIC[cells], "-order", "2", "-format", *options)
    found = measure(mesh, exterior="1*ds", across_y="n[1]^2*ds")
    assert found == pytest.approx({"exterior": 2, "across_y": 2})


def without_pairs(mesh):
    mesh.write_text(re.sub(r"(Affine.*\n)\d+\n(\d+ \d+\n)*", r"\g<1>0\n", mesh.read_text()))
    return mesh


def test_missing_pairs_follow_from_the_motion_if_the_sides_match(tmp_path):
    mesh = without_pairs(gmsh(tmp_path, PERIODIC["tetrahedra"], "-format", "msh22"))
    assert measure(mesh, exterior="1*ds")["exterior"] == pytest.approx(2)
    mesh.write_text(mesh.read_text().replace("Affine 1 0 0 1 ", "Affine 1 0 0 0.9 "))
    assert_fails(riesz("check", on(mesh, SMALL)), 2, "the image of surface", "meshed alike")


@pytest.mark.parametrize(("cells", "version"), [("tetrahedra", "msh41"), ("hexahedra", "msh22")])
def test_a_periodic_file_may_be_scaled_and_subdivided(cells, version, tmp_path):
    """Gmsh may fail to pair some nodes, and then still saves the mesh, with an unscaled motion."""
    settings = "Mesh.ScalingFactor = 1e-3; Mesh.SubdivisionAlgorithm = 2;\n"
    (tmp_path / "mesh.geo").write_text(PERIODIC[cells] + settings)
    run(["gmsh", "-3", "mesh.geo", "-o", "mesh.msh", "-format", version], cwd=tmp_path)
    assert measure(tmp_path / "mesh.msh", exterior="1e6*ds")["exterior"] == pytest.approx(2)


RING_MEASURES = {"lower": "(1 + z)*dx(lower)", "floor": "x*ds(floor)", "exterior": "1*ds"}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return measure(gmsh(tmp_path_factory.mktemp("whole"), PRISMS + GROUPS), **RING_MEASURES)


@pytest.mark.parametrize("options", FORMATS, ids=" ".join)
def test_a_partitioned_file_is_read_whole(options, whole, tmp_path):
    setting = f"Mesh.PartitionOldStyleMsh2 = {len(options) - 1};"
    mesh = gmsh(tmp_path, PRISMS + GROUPS + setting, "-part", "3", "-format", *options)
    assert measure(mesh, **RING_MEASURES) == pytest.approx(whole)


@pytest.mark.parametrize("options", [["msh22"], ["msh41", "-part_ghosts"]], ids=" ".join)
def test_one_piece_of_a_partition_is_refused(options, tmp_path):
    gmsh(tmp_path, RING + GROUPS, "-part", "2", "-part_split", "-format", *options)
    assert_fails(riesz("check", on(tmp_path / "mesh_1.msh", SMALL)), 2, "only partition 1")


@pytest.mark.parametrize("cells", RINGS)
def test_an_abaqus_file_from_gmsh_is_the_same_mesh(cells, tmp_path):
    geometry = RINGS[cells] + GROUPS + f"Mesh.SecondOrderIncomplete = {int(cells == 'prisms')};"
    native = measure(gmsh(tmp_path, geometry, "-order", "2"), **RING_MEASURES)
    mesh = gmsh(tmp_path, geometry, "-order", "2", "-format", "inp")
    assert mesh.read_text().startswith("*Heading")
    assert measure(mesh, **RING_MEASURES) == pytest.approx(native, rel=1e-10)


def test_an_included_file_reaches_every_rank(tmp_path):
    (tmp_path / "part.inp").write_text(
        (ROOT / "tests/fuzz/corpus/abaqus/curved.inp").read_text().split("*Tie")[0]
    )
    form = on(tmp_path / "part.inp", SMALL, functionals={"volume": "1*dx"})
    assert_fails(riesz("solve", form, ranks=2), 2, "origin.inp")
    (tmp_path / "origin.inp").write_text("1, 0, 0, 0\n")
    report = solve(form, *KERNELS, ranks=2)
    assert report["functionals"]["volume"] == pytest.approx(1 / 6 + 0.1 * 4 / 24)


# Exodus II's own tables: the nodes as halves of the unit cube's side, and each side's corners.
EXODUS = {
    "HEX27": (
        "000 200 220 020 002 202 222 022 100 210 120 010 001 201 221 021 102 212 122 012"
        " 111 110 112 011 211 101 121",
        ["1265", "2376", "3487", "1584", "1432", "5678"],
    ),
    "WEDGE18": (
        "000 200 020 002 202 022 100 110 010 001 201 021 102 112 012 101 111 011",
        ["1254", "2365", "1463", "132", "456"],
    ),
    "TETRA10": ("000 200 020 002 100 110 010 001 101 011", ["124", "234", "143", "132"]),
}


def exodus_text(kind, x, side_count):
    """One element, with a side set for each of its sides."""
    sides = range(1, side_count + 1)

    def listed(values):
        return json.dumps(list(values))[1:-1]

    return f"""netcdf one {{
    dimensions: num_dim = 3, num_nodes = {len(x)}, num_elem = 1, num_el_blk = 1, num_el_in_blk1 = 1,
      num_nod_per_el1 = {len(x)}, num_side_sets = {side_count},
      {", ".join(f"num_side_ss{s} = 1" for s in sides)};
    variables: int eb_prop1(num_el_blk), ss_prop1(num_side_sets);
      double coordx(num_nodes), coordy(num_nodes), coordz(num_nodes);
      int connect1(num_el_in_blk1, num_nod_per_el1); connect1:elem_type = "{kind}";
      {" ".join(f"int elem_ss{s}(num_side_ss{s}), side_ss{s}(num_side_ss{s});" for s in sides)}
      :title = "{"A header may be far longer than the data. " * 70}";
    data: eb_prop1 = 1; ss_prop1 = {listed(sides)}; connect1 = {listed(range(1, len(x) + 1))};
      coordx = {listed(x[:, 0])}; coordy = {listed(x[:, 1])}; coordz = {listed(x[:, 2])};
      {" ".join(f"elem_ss{s} = 1; side_ss{s} = {s};" for s in sides)}
    }}"""


@pytest.mark.parametrize("kind, encoding", zip(EXODUS, ["nc4", "nc6", "nc5"], strict=True))
def test_exodus_nodes_and_sides_are_in_their_places(kind, encoding, tmp_path):
    """A shear along x curves the element, and keeps its volume and each side's shadow along x."""
    places, sides = EXODUS[kind]
    straight = np.array([list(word) for word in places.split()], float) / 2
    x = straight + np.outer(straight[:, 1] ** 2 + straight[:, 1] * straight[:, 2], [0.3, 0, 0])
    (tmp_path / "one.cdl").write_text(exodus_text(kind, x, len(sides)))
    succeed(["ncgen", "-k", encoding, "-o", "mesh", "one.cdl"], cwd=tmp_path)
    place = "(y + 3*z + 7*(x - 0.3*y*(y + z)))"
    functionals = {"volume": "1*dx"}
    expected = {"volume": {"HEX27": 1, "WEDGE18": 1 / 2, "TETRA10": 1 / 6}[kind]}
    for number, side in enumerate(sides, 1):
        corners = straight[[int(digit) - 1 for digit in side]]
        area = np.cross(corners[1] - corners[0], corners[2] - corners[0]) * (len(side) - 2) / 2
        # This field is the shear's image of (1, 2, 4), so its flux is as before the shear.
        field = "[1 + 0.3*(2*(2*y + z) + 4*y), 2, 4]"
        functionals[side] = f"{place}*dot({field}, n)*ds({number})"
        expected[side] = corners.mean(axis=0) @ [7, 1, 3] * (area @ [1, 2, 4])
    assert measure(tmp_path / "mesh", **functionals) == pytest.approx(expected)


def test_the_tutorial_starts_from_a_step_file_too(tmp_path):
    blocks = re.findall(r"```\w+\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.S)
    (form,) = (block for block in blocks if '"bilinear"' in block)
    drawing, part, commands = blocks[-3:]
    for name, text in {"pipe.json": form, "drawing.geo": drawing, "part.geo": part}.items():
        (tmp_path / name).write_text(text)
    for line in commands.splitlines():
        words = [PROGRAM if word == "riesz" else word for word in line.split()]
        printed = succeed(words, cwd=tmp_path)
    loss = float(re.search(r"loss = (\S+)", printed)[1])
    assert loss == pytest.approx(60 * np.pi / 2 / (np.log(2) / 0.5 + 1 / 8), abs=0.005)


def triangles(folder, elements, sides):
    """A rectangle of 2 by 1 with z = 0, whose texts are strings of netCDF-4."""
    (folder / "two.cdl").write_text(f"""netcdf two {{
    dimensions: num_dim = 3, num_nodes = 4, num_elem = 2, num_el_blk = 1, num_el_in_blk1 = 2,
      num_nod_per_el1 = 3, num_side_sets = 1, num_side_ss1 = {len(sides)};
    variables: int eb_prop1(num_el_blk), ss_prop1(num_side_sets); string ss_names(num_side_sets);
      double coordx(num_nodes), coordy(num_nodes), coordz(num_nodes);
      int connect1(num_el_in_blk1, num_nod_per_el1); string connect1:elem_type = "TRI3";
      int elem_ss1(num_side_ss1), side_ss1(num_side_ss1);
    data: eb_prop1 = 1; ss_prop1 = 1; ss_names = "rim"; connect1 = 1, 2, 3, 1, 3, 4;
      coordx = 0, 2, 2, 0; coordy = 0, 0, 1, 1; coordz = 0, 0, 0, 0;
      elem_ss1 = {", ".join(elements)}; side_ss1 = {", ".join(sides)};
    }}""")
    succeed(["ncgen", "-k", "nc4", "-o", "mesh", "two.cdl"], cwd=folder)
    return folder / "mesh"


@pytest.mark.parametrize(
    ("elements", "sides", "length"),
    [("1122", "1223", 6), ("1122", "3445", 6), ("1", "3", 2), ("2", "3", 1)],
)
def test_exodus_triangles_count_their_edges_from_1_or_from_3(elements, sides, length, tmp_path):
    found = measure(triangles(tmp_path, elements, sides), rim="1*ds(rim)")
    assert found["rim"] == pytest.approx(length)


def test_exodus_sides_that_fit_neither_count_are_refused(tmp_path):
    assert_fails(riesz("check", on(triangles(tmp_path, "12", "33"), SMALL)), 2, "only side 3")
