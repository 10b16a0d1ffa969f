"""The installed package stands on its own."""

import subprocess
import sys

from support import ROOT

import gpusa
from gpusa.backends.jobs import cuda_source


def test_the_kernel_sources_are_found_outside_the_checkout(tmp_path):
    script = (
        "from gpusa.backends.jobs import cuda_source; print(cuda_source('flip_step', True), end='')"
    )
    assert subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, text=True
    ) == cuda_source("flip_step", True)


def test_python_started_in_the_checkout_finds_the_extension():
    script = "import gpusa; print(gpusa.solve(gpusa.read('examples/crew.txt')).status)"
    assert (
        subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True) == "optimal\n"
    )


def test_the_public_names_exist():
    assert all(callable(getattr(gpusa, name)) for name in gpusa.__all__)
