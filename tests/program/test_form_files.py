"""Form files as people save and type them, and the gallery."""

import json
import re
import shutil

import jsonschema
import pytest
from running import FORMS, ROOT, SMALL, assert_fails, riesz, solve, succeed

CLEAN = json.dumps(
    {
        **SMALL,
        "fields": {"u": {"space": "Hcurl", "test": "v"}},
        "coefficients": {"beta": 0.5},
        "bilinear": "(inner(curl(u), curl(v)) + beta*inner(u, v))*dx",
        "linear": "1.5*y^2*v[0]*dx",
        "functionals": {"total": "y*u[0]*dx"},
    },
    indent=1,
)
VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16, big-endian, unmarked": CLEAN.encode("utf-16-be"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "comments": ('// a "note"\n' + CLEAN.replace(",\n", ", /* ] // */\n") + "\n// end").encode(),
    "trailing commas": re.sub(r"(\n *[]}])", r",\1", CLEAN).encode(),
    "hcurl": CLEAN.replace("Hcurl", "hcurl").encode(),
    "H(curl)": CLEAN.replace("Hcurl", "H(curl)").encode(),
    "2.0": CLEAN.replace('"degree": 2', '"degree": 2.0').encode(),
    "**": CLEAN.replace("^", "**").encode(),
    "no-break spaces": CLEAN.replace(" + ", "\u00a0+\u00a0").encode(),
    "Greek": CLEAN.replace("beta", "β").encode(),
}


@pytest.fixture(scope="module")
def clean_total():
    return solve(json.loads(CLEAN))["functionals"]["total"]


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_gives_the_same_answer(name, clean_total, tmp_path):
    (tmp_path / "form.json").write_bytes(VARIANTS[name])
    assert solve(tmp_path / "form.json")["functionals"]["total"] == clean_total


def test_a_locale_with_decimal_commas_changes_nothing(clean_total, tmp_path):
    succeed(["localedef", "-i", "de_DE", "-f", "UTF-8", tmp_path / "de_DE.UTF-8"])
    report = solve(json.loads(CLEAN), env={"LOCPATH": tmp_path, "LC_ALL": "de_DE.UTF-8"})
    assert report["functionals"]["total"] == clean_total


def test_names_and_paths_may_have_spaces_and_accents(tmp_path):
    folder = tmp_path / "mes données"
    folder.mkdir()
    mesh = (FORMS / "meshes/layers.msh").read_text().replace('"clay"', '"argile très dure"')
    (folder / "couches à plat.msh").write_text(mesh)
    form = {
        **SMALL,
        "mesh": {"file": "couches à plat.msh"},
        "coefficients": {"beta": {"argile très dure": 3, "default": 1}},
        "functionals": {"épaisseur": 'beta*dx("argile très dure")'},
    }
    (folder / "forme é.json").write_text(json.dumps(form, ensure_ascii=False))
    assert solve(folder / "forme é.json")["functionals"]["épaisseur"] == pytest.approx(0.6)


@pytest.mark.parametrize(
    "text, fragment",
    [
        ('/* two\nlines */ {"degree": 1\n "mesh": {}}', "form.json:3:"),
        ('{"degree": 1, "degree": 2}', "duplicate object key"),
        ('{"degree": 1 /* open', "form.json:1:14: this comment is never closed"),
        ("[" * 100000, "nested deeper than the limit"),
        ("", "form.json:1:"),
        ("[]", "expected a JSON object"),
        ('{"version": 2, "new": 1}', "version 1 only"),
        ('{"degree": "\\u0000"}', "1:19: a string may not hold the character \\u0000"),
        ('{"degree": 1e999}', "this number is too large"),
        ('{"degree": 18446744073709551616}', "expected a whole number from 1 to 63"),
    ],
    ids=range(10),
)
def test_broken_json_is_refused_at_its_place(text, fragment, tmp_path):
    (tmp_path / "form.json").write_text(text)
    assert_fails(riesz("check", tmp_path / "form.json"), 2, fragment)


GALLERY = sorted(FORMS.glob("*.json"))
EXPECTED = {
    "wire": {"functionals.energy": (0.0106005, 1e-7), "dofs": (748860, 0)},
    "riesz-h1": {"functionals.work": (0.037539713376722, 1e-9)},  # these three are MFEM's
    "riesz-hcurl": {"functionals.work": (0.14477275456965, 1e-9)},
    "riesz-hdiv": {"functionals.work": (0.41932221383149, 1e-9)},
    "hodge-1": {"errors.u.l2": (0, 2e-5), "errors.sigma.l2": (0, 1e-5)},
    "hodge-2": {"errors.u.l2": (0, 2e-5), "errors.sigma.l2": (0, 5e-5)},
    "hodge-3": {"errors.u.l2": (0, 2e-5), "errors.sigma.l2": (0, 5e-5)},
    "darcy": {"functionals.outflow": (2 / 100.54, 1e-8)},
    "heat": {},
    "beam": {"probes.tip": (-5.5e-5, 5e-7)},
    "lossy-cavity": {"functionals.lost": (0.002, 1e-8)},
    "waveguide-step": {"functionals.S11.re": (0.26180, 1e-5)},
    "wire-impedance": {"functionals.loss": (7.30e-3, 2e-5)},
    "periodic": {"functionals.conductivity": (1, 1e-7)},
    "capacitor": {"functionals.picofarads": (2.2253001, 2e-3)},
    "capacitance-matrix": {  # which is symmetric
        "rows.0.functionals.thin": (-17.38266, 1e-5),
        "rows.1.functionals.thick": (-17.38266, 1e-5),
    },
    "waveguide-sweep": {  # a slab's, in closed form
        "functionals.S21.re": (0.5250929, 1e-5),
        "functionals.S21.im": (-0.7102307, 1e-5),
    },
    "microstrip-mode": {"results.eps_effective": (3.28, 0.03)},
    "two-port": {},
    # A long wave sees the mean permittivity.
    "bands": {"rows.0.results.frequency": (0.0005 / (1 + 7.9 / 9) ** 0.5, 1e-9)},
    # The mass is that of parabolic arcs. A clamped beam as long as the arm has 914 Hz.
    "bracket": {"functionals.mass": (0.02702725, 2e-8), "results.hertz": (850, 64)},
    "iron-core": {"probes.back": (1.966, 2e-3), "newton_iterations": (10, 3)},
    "coil-circuit": {"rows.6.results.amperes": (0.4887, 1e-3)},  # nearly volts/ohms, at resonance
    "ring-transient": {"functionals.amperes": (-4061, 5)},
    "bend-current": {"functionals.amperes": (60.77, 0.05)},  # of two straight bars and a sector
    "bend-field": {"functionals.joules": (4.621e-5, 1e-8)},
    "pillbox": {"eigenvalues.0": (2.404825557695773**2, 1e-5)},
    "l-shape": {"eigenvalues.0": (1.47562182408, 1e-6)},
}


SLOW = {"wire", "bend-field", "ring-transient", "waveguide-sweep", "pillbox", "lossy-cavity"}
SLOW |= {"bracket", "two-port", "coil-circuit"}


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, id=path.stem, marks=[pytest.mark.slow] if path.stem in SLOW else [])
        for path in GALLERY
    ],
)
def test_the_gallery_fits_the_schema_and_solves(path, tmp_path):
    text = path.read_text()
    assert re.match(r"// .*\.\n", text), "`riesz example` shows the first line as a sentence"
    schema = json.loads((ROOT / "docs/form.schema.json").read_text())
    form = json.loads(re.sub(r"^\s*//.*$", "", text, flags=re.M))
    jsonschema.validate(form, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({**form, "degre": 1}, schema)

    (tmp_path / "meshes").symlink_to(FORMS / "meshes")
    for given in form.get("given", {}).values():
        shutil.copy(FORMS / given["form"], tmp_path)
    changes = {"sweep.coefficients.f": [3e9]} if path.stem == "two-port" else {}
    report = solve(shutil.copy(path, tmp_path), changes=changes)
    for key, (expected, tolerance) in EXPECTED[path.stem].items():
        value = report
        for part in key.split("."):
            value = value[int(part) if part.isdigit() else part]
        assert value == pytest.approx(expected, rel=0, abs=tolerance)
    if path.stem == "two-port":  # which is reciprocal, and has no losses
        parts = [float(word) for word in (tmp_path / "two-port.s2p").read_text().split()[-8:]]
        s11, s21, s12, s22 = map(complex, parts[::2], parts[1::2])
        assert s12 == pytest.approx(s21, abs=1e-6)
        assert abs(s11) ** 2 + abs(s21) ** 2 == pytest.approx(1, abs=1e-3)
        assert abs(s22) == pytest.approx(abs(s11), abs=1e-3)
    if path.stem == "heat":
        flows = report["functionals"]
        assert flows["to the air"] + flows["to the plate"] == pytest.approx(
            flows["heating"], rel=1e-5
        )
