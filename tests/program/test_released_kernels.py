"""Kernels that earlier releases wrote still give those releases' results.

Each archive holds a few forms, and what `riesz compile` wrote for them: that of commit da0a88f
for ABI 2, and that of ff72519 for ABI 3.
"""

import shutil

import pytest
from running import ROOT, assert_fails, riesz, solve
from test_kernel_sources import build

# Inlining by force would make each compilation take ten times as long.
QUICKLY = ["-O0", "-Dalways_inline=unused"]


def solve_with_released_kernels(abi, name, folder):
    shutil.unpack_archive(ROOT / f"tests/data/kernels-abi-{abi}.tar.gz", folder)
    report = solve(folder / name / "form.json", "--kernels", build(folder / name, flags=QUICKLY))
    assert report["kernels"]["backend"] == "aot"
    return report


@pytest.mark.parametrize(
    ("abi", "name", "released"),
    [
        (2, "one", {"work": 0.5235356016547393, "flux": -0.2937458345084666}),
        (2, "mixed", {"pressure": 0.17640355185463208, "outflow": 0.49081913451062853}),
        (3, "eddy", {"loss": 1.902982745662157e-05, "energy": 6.371990142010899e-07}),
        (3, "darcy", {"pressure": 12.142673521263688}),
        (3, "heat", {"mean": 0.5079717234697104}),
        (3, "skin", {"skin": 6.67941227588997}),
    ],
)
def test_they_give_the_released_functionals(tmp_path, abi, name, released):
    report = solve_with_released_kernels(abi, name, tmp_path)
    assert report["functionals"] == pytest.approx(released, rel=1e-9, abs=0)


def test_they_give_the_released_modes(tmp_path):
    report = solve_with_released_kernels(3, "modes", tmp_path)
    assert report["eigenvalues"] == pytest.approx([32.718484989716345, 33.34795887202192], rel=1e-9)


def test_they_refuse_a_field_that_they_would_read_as_zero(tmp_path):
    shutil.unpack_archive(ROOT / "tests/data/kernels-abi-3.tar.gz", tmp_path)
    form = tmp_path / "skin/form.json"
    form.write_text(form.read_text().replace("from=b", "from=a"))
    done = riesz("solve", form, "--kernels", build(form.parent, flags=QUICKLY))
    assert_fails(done, 2, '"T" lives across this surface', "run `riesz compile` again")
