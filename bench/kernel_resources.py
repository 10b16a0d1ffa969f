"""Compiles the kernels with NVRTC, as CuPy would, and prints what they need of each GPU.

python bench/kernel_resources.py     (needs the cuda12 or cuda13 extra, but no GPU)
"""

import re
from functools import cache
from typing import NamedTuple

from gpusa.backends.base import Layout
from gpusa.backends.cuda.device import COMPILE_OPTIONS
from gpusa.backends.cuda.occupancy import WARP, Limits, place
from gpusa.backends.jobs import cuda_source

# What CuPy adds to the caller's options.
CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")
# Per multiprocessor: resident threads, and kB of shared memory.
ARCHITECTURES = {
    75: (1024, 64),
    80: (2048, 164),
    86: (1536, 100),
    89: (1536, 100),
    90: (2048, 228),
    100: (2048, 228),
    120: (1536, 100),
}


class Kernel(NamedTuple):
    registers: int
    spilled_bytes: int
    stack_bytes: int
    parameters: list[str]


@cache
def compile_for(architecture: int) -> dict[str, Kernel]:
    from cuda.bindings import nvrtc

    flags = (*COMPILE_OPTIONS, *CUPY_OPTIONS, f"-arch=sm_{architecture}", "--ptxas-options=-v")
    _, program = nvrtc.nvrtcCreateProgram(cuda_source().encode(), b"anneal.cu", 0, [], [])
    (status,) = nvrtc.nvrtcCompileProgram(program, len(flags), [flag.encode() for flag in flags])
    log = bytearray(nvrtc.nvrtcGetProgramLogSize(program)[1])
    nvrtc.nvrtcGetProgramLog(program, log)
    if status != nvrtc.nvrtcResult.NVRTC_SUCCESS or b"warning" in log:
        raise RuntimeError(log.decode())
    ptx = bytearray(nvrtc.nvrtcGetPTXSize(program)[1])
    nvrtc.nvrtcGetPTX(program, ptx)
    entries = dict(re.findall(r"\.entry (\w+)\((.*?)\)", ptx.decode(), re.DOTALL))
    report = (
        r"entry function '(\w+)'.*?(\d+) bytes stack.*?(\d+) bytes spill stores.*?Used (\d+) reg"
    )
    return {
        name: Kernel(
            int(used), int(spilled), int(stack), re.findall(r"\.param \.(\w+)", entries[name])
        )
        for name, stack, spilled, used in re.findall(report, log.decode(), re.DOTALL)
    }


def state_words(rows: int) -> int:
    numbers = {"rows": rows, "exclusive_rows": rows, "sides": 0, "depth": 16}
    return Layout("partition_step", 0, {}, numbers, 0).state_words(WARP)


def main() -> None:
    sizes = (100, 500, 1000, 2000)
    print("| GPU | registers: partition, general, flip |", *(f"{rows} rows |" for rows in sizes))
    print("|---" * (2 + len(sizes)) + "|")
    print("| state per chain | |", *(f"{state_words(rows) / 256:.1f} kB |" for rows in sizes))
    for architecture, (threads, shared) in ARCHITECTURES.items():
        kernels = compile_for(architecture)
        limits = Limits(1, threads, 65_536, 1024 * shared, 1024 * (shared - (architecture > 75)))
        registers = [kernels[f"{name}_step"].registers for name in ("partition", "general", "flip")]
        placements = (place(limits, registers[0], state_words(rows)) for rows in sizes)
        cells = (
            f"{p.chains_per_multiprocessor}{'' if p.shared_words else ' (global)'} |"
            for p in placements
        )
        print(f"| sm_{architecture} | {', '.join(map(str, registers))} |", *cells)


if __name__ == "__main__":
    main()
