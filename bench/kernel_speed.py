"""Moves per second of each CPU build on one thread and on two, and of the GPU if there is one."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from statistics import median

import click
from common.instances import instances, print_header, print_row

from gpusa import BackendError, _native
from gpusa.backends.base import Backend, Layout, Population
from gpusa.backends.cpu import CpuBackend
from gpusa.backends.cuda.device import GpuDevice
from gpusa.backends.cuda.gpu import chosen_cards, open_gpu
from gpusa.cli.doctor.checks import backend_on
from gpusa.cli.doctor.speed import moves_per_second

# A partition, a wide partition, a partition with side rows and a covering problem.
FILES = ("sppaa01", "t1722", "mod010", "scpnrg1")


class GeneralKernel(CpuBackend):
    """Shows what a pure partition would pay if other kinds of row were not compiled away."""

    def load(self, layout: Layout, chains: int) -> Population:
        return super().load(replace(layout, kernel="general_step"), chains)


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.argument("patterns", nargs=-1)
@click.option("--rounds", default=5, show_default=True)
def main(folder: Path, patterns: tuple[str, ...], rounds: int) -> None:
    vector, pool = _native.usable_builds()[0], ThreadPoolExecutor(2)
    backends: dict[str, Backend] = {
        "scalar": CpuBackend(1, pool, build="scalar"),
        f"{vector}, 1 thread": CpuBackend(1, pool, build=vector),
        f"{vector}, 2 threads": CpuBackend(2, pool, build=vector),
        "general kernel, 1 thread": GeneralKernel(1, pool, build=vector),
    }
    with suppress(BackendError):
        backends["cuda"] = backend_on(GpuDevice(open_gpu(chosen_cards(None)[0])))
    print_header("instance", *backends, "vector / scalar", "2 threads / 1")
    for instance in instances(folder, patterns or FILES):
        problem = instance.read()
        # Rounds take turns, so that a busy moment of the machine hits all alike.
        measured = [
            [moves_per_second(each, problem) for each in backends.values()] for _ in range(rounds)
        ]
        speeds = [median(column) for column in zip(*measured, strict=True)]
        ratios = (f"{speeds[k + 1] / speeds[k]:.2f}" for k in range(2))
        print_row(instance.name, *(f"{speed / 1e3:,.0f} k" for speed in speeds), *ratios)


if __name__ == "__main__":
    main()
