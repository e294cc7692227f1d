"""Kernels of ABI 2. The archive holds two forms, and what `riesz compile` of da0a88f wrote."""

import shutil

import pytest
from running import ROOT, solve
from test_kernel_sources import build


@pytest.mark.parametrize(
    ("name", "released"),
    [
        ("one", {"work": 0.5235356016547393, "flux": -0.2937458345084666}),
        ("mixed", {"pressure": 0.17640355185463208, "outflow": 0.49081913451062853}),
    ],
)
def test_they_give_the_released_results(tmp_path, name, released):
    shutil.unpack_archive(ROOT / "tests/data/kernels-abi-2.tar.gz", tmp_path)
    folder = tmp_path / name
    report = solve(folder / "form.json", "--kernels", build(folder, flags=["-O0"]))
    assert report["kernels"]["backend"] == "aot"
    assert report["functionals"] == pytest.approx(released, rel=1e-9)
