"""Compiles the kernels with NVRTC, as a solve would, and prints their registers and compile times.

python bench/kernel_resources.py     (needs the cuda12 or cuda13 extra, but no GPU)
"""

import re
import time
from functools import cache
from typing import NamedTuple

import click
from common.instances import print_header, print_row

from gpusa.backends.cuda.compiler import compile_source
from gpusa.backends.jobs import KERNELS, cuda_source

ARCHITECTURES = (75, 80, 86, 89, 90, 100, 120)


class Compiled(NamedTuple):
    registers: int
    spilled_bytes: int
    stack_bytes: int
    parameters: list[str]
    ptx: str
    seconds: float


@cache
def compile_for(architecture: int, kernel: str, in_shared: bool = True) -> Compiled:
    started, source = time.perf_counter(), cuda_source(kernel, in_shared)
    _, code, log = compile_source(source, f"sm_{architecture}", "--ptxas-options=-v")
    seconds, ptx = time.perf_counter() - started, code.decode()
    if "warning" in log:
        raise RuntimeError(log)
    (entry,) = re.findall(rf"\.entry {kernel}\((.*?)\)", ptx, re.DOTALL)
    report = r"(\d+) bytes stack.*?(\d+) bytes spill stores.*?Used (\d+) reg"
    ((stack, spilled, used),) = re.findall(report, log, re.DOTALL)
    parameters = re.findall(r"\.param \.(\w+)", entry)
    return Compiled(int(used), int(spilled), int(stack), parameters, ptx, seconds)


@click.command(help=__doc__)
@click.argument("kernels", nargs=-1, type=click.Choice(list(KERNELS)))
def main(kernels: tuple[str, ...]) -> None:
    print_header("kernel", "registers, sm_75 to sm_120", "seconds to compile, sm_80")
    for kernel in kernels or KERNELS:
        registers = [compile_for(architecture, kernel).registers for architecture in ARCHITECTURES]
        seconds = compile_for(80, kernel).seconds
        print_row(f"`{kernel}`", f"{min(registers)} to {max(registers)}", f"{seconds:.1f}")


if __name__ == "__main__":
    main()
