"""`./dev test` sets RIESZ_QUICK, and leaves the tests marked slow to `./dev test --all`."""

import os

import pytest


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: compiles much, or solves a large problem")


def pytest_runtest_setup(item):
    if "RIESZ_QUICK" in os.environ and item.get_closest_marker("slow"):
        pytest.skip("it runs in ./dev test --all")
