"""What gets a newcomer going: `riesz example`, --ranks, and meshes that meshio converts."""

import json
import re
import sys

import meshio
import numpy as np
import pytest
from running import (
    FORMS,
    IS_SANITIZED,
    PROGRAM,
    SMALL,
    assert_fails,
    import_riesz,
    riesz,
    run,
    solve,
    succeed,
)


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def test_each_example_comes_with_all_that_it_reads(tmp_path):
    names = [line.split()[0] for line in succeed([PROGRAM, "example"]).splitlines()]
    assert sorted(names) == sorted(path.stem for path in FORMS.glob("*.json"))
    for name in names:
        (folder := tmp_path / name).mkdir()
        succeed([PROGRAM, "example", name], cwd=folder)
        assert (folder / f"{name}.json").read_bytes() == (FORMS / f"{name}.json").read_bytes()
        for path in folder.glob("*.json"):
            form = json.loads(re.sub(r"^\s*//.*$", "", path.read_text(), flags=re.M))
            needs = [form.get("mesh", {}).get("file")]
            needs += [g.get("form", g.get("cells")) for g in form.get("given", {}).values()]
            assert set(needs) - {None} <= files_in(folder)
    assert files_in(tmp_path / "wire") == {"wire.json", "meshes/wire.msh", "meshes/wire.geo"}


def test_an_example_replaces_nothing(tmp_path):
    for _ in range(2):
        succeed([PROGRAM, "example", "bend-field.json"], cwd=tmp_path)
    (tmp_path / "bend-field.json").unlink()
    (tmp_path / "bend-current.json").write_text("mine")
    assert_fails(run([PROGRAM, "example", "bend-field"], cwd=tmp_path), 2, "bend-current.json")
    assert [path.read_text() for path in tmp_path.glob("*.json")] == ["mine"]
    for name in ("absent", "meshes", "../forms/wire"):
        assert_fails(run([PROGRAM, "example", name], cwd=tmp_path), 2, "there is no example")


def test_riesz_starts_its_own_ranks():
    report = solve(SMALL, "--ranks", "2")
    assert report["ranks"] == 2 and report["functionals"]["total"] == pytest.approx(4 / 3)
    assert_fails(riesz("solve", SMALL, "--ranks=3", ranks=2), 2, "a launcher has started 2")
    assert_fails(riesz("solve", SMALL, "--ranks=0"), 2, "--ranks takes a number")
    assert_fails(riesz("solve", SMALL, "--ranks=2", env={"RIESZ_MPIEXEC": "/absent"}), 3, "/absent")


@pytest.fixture
def converter(tmp_path):
    """As pip installs it."""
    if IS_SANITIZED:
        pytest.skip("Python cannot load a sanitized library")
    import_riesz()
    script = tmp_path / "riesz-convert"
    script.write_text(f"#!{sys.executable}\nfrom riesz._convert import main\nexit(main())\n")
    script.chmod(0o755)
    return {"RIESZ_MESH_CONVERTER": script}


def two_wedges(tags):
    square = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], dtype=float)
    cells = [("wedge", [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]), ("quad", [[1, 2, 6, 5]])]
    points = np.vstack([square, square + [0, 0, 1]])
    return meshio.Mesh(points, cells, cell_data={tags: [np.array([4, 7]), np.array([9])]})


@pytest.mark.parametrize(
    "name, tags, ranks", [("part.mesh", "medit:ref", 1), ("part.xdmf", "cell_tags", 2)]
)
def test_a_converted_mesh_keeps_its_groups(name, tags, ranks, converter, tmp_path):
    two_wedges(tags).write(tmp_path / name)
    functionals = {"a": "x*dx(4)", "b": "x*dx(7)", "side": "n[0]*ds(9)"}
    form = {**SMALL, "mesh": {"file": name}, "functionals": functionals}
    report = solve(form, env=converter, cwd=tmp_path, ranks=ranks)
    assert report["functionals"] == pytest.approx({"a": 1 / 3, "b": 1 / 6, "side": 1})


@pytest.mark.parametrize(
    "name, fragment", [("part.mesh", "meshio failed"), ("part.unknown", "not a Gmsh mesh")]
)
def test_a_mesh_that_cannot_be_converted_gets_one_error(name, fragment, converter, tmp_path):
    (tmp_path / name).write_text("MeshVersionFormatted 2\nDimension 3\nnonsense\n")
    done = riesz("check", {**SMALL, "mesh": {"file": name}}, env=converter, cwd=tmp_path)
    assert_fails(done, 2, name, fragment)
