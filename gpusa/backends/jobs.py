"""The kernels' source, and the job structs that it declares."""

import re
import struct
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpusa import _native
from gpusa.backends.base import Job

KERNEL_FOLDER = Path(_native.__file__).parent / "kernels"
_TYPES = {"u16": "H", "i32": "i", "u32": "I", "i64": "q", "f32": "f"}


class Kernel(NamedTuple):
    folder: str  # Its job.cuh declares the struct, and its entry.cu the kernel.
    struct: str
    threads: int = 512  # The most in a block, as in its __launch_bounds__.
    uses_shared: bool = False  # Whether it has a second build, which works in shared memory.


KERNELS = {
    "partition_step": Kernel("focused", "FocusedJob", uses_shared=True),
    "general_step": Kernel("focused", "FocusedJob", uses_shared=True),
    "flip_step": Kernel("flip", "FlipJob", uses_shared=True),
    "roster_step": Kernel("roster", "RosterJob", uses_shared=True),
    "pdhg_round": Kernel("pdhg", "PdhgJob", 1024, uses_shared=True),
    "pdhg_together": Kernel("pdhg", "PdhgJob", 1024),
    "sift_and_dive": Kernel("sift", "SiftJob", uses_shared=True),
    "beam_nodes": Kernel("beam", "BeamJob", uses_shared=True),
    "price_columns": Kernel("price", "PriceJob"),
    "compact_columns": Kernel("price", "CompactJob"),
    "price_duties": Kernel("pairings", "DutyJob", 64),
    "price_pairings": Kernel("pairings", "PairingJob"),
    "pairings_together": Kernel("pairings", "PairingJob"),
}
# What takes over a kernel's job with a team of blocks, in a cooperative launch.
TOGETHER = {"pdhg_round": "pdhg_together", "price_pairings": "pairings_together"}


def expanded(name: str, seen: set[str] | None = None) -> str:
    """One text with every include in place, so that its hash changes with any header."""
    seen = set() if seen is None else seen
    if name in seen:
        return ""
    seen.add(name)
    text = (KERNEL_FOLDER / name).read_text().replace("#pragma once\n", "")
    return re.sub(r'#include "(.+)"\n', lambda include: expanded(include[1], seen), text)


@cache
def cuda_source(kernel: str, in_shared: bool) -> str:
    """The source of one kernel alone, so that only those that a solve needs are compiled."""
    switches = f"#define {kernel.upper()}\n" + "#define IN_SHARED\n" * in_shared
    return switches + expanded(f"{KERNELS[kernel].folder}/entry.cu")


class JobStruct:
    """Packs a kernel's job struct. Neither CuPy nor C++ checks types, so this does.

    The fields of a nested struct are named "outer.inner".
    """

    def __init__(self, kernel: Kernel) -> None:
        self.names: list[str] = []
        self.array_types: dict[str, np.dtype[Any]] = {}
        self._text = expanded(f"{kernel.folder}/job.cuh")
        self.format = struct.Struct("@" + self._codes(kernel.struct, ""))
        codes = self.format.format.replace("0Q", "|")[1:]
        places = (at for at, code in enumerate(codes) if code != "|")
        self._fields = tuple(
            self._field(name, codes[: at + 1]) for name, at in zip(self.names, places, strict=True)
        )
        self.blank: dict[str, Any] = dict.fromkeys(self.names, 0) | dict.fromkeys(self.array_types)

    def pack(self, values: dict[str, Any], on_gpu: bool = False) -> bytes:
        """`values` holds each number, and each array or None if it is not used."""
        return _native.pack_job(self._fields, self.format.size, values, on_gpu)

    def _field(self, name: str, codes: str) -> tuple[str, int, int, int]:
        """`codes` end with its own."""
        place = struct.calcsize("@" + codes.replace("|", "0Q")) - struct.calcsize(codes[-1])
        if (dtype := self.array_types.get(name)) is None:
            return name, place, ord(codes[-1]), 0
        return name, place, ord(dtype.char), dtype.itemsize

    def _codes(self, name: str, prefix: str) -> str:
        body = self._text.split(f"struct {name} {{")[1].split("};")[0]
        body, codes = re.sub(r"Constant<(\w+)>", r"\1*", body), ""
        for of, star, field in re.findall(r"^\s*(?:const )?(\w+)(\*?)\s+(\w+);", body, re.M):
            if of not in _TYPES:
                codes += self._codes(of, f"{field}.")
                continue
            codes += "Q" if star else _TYPES[of]
            self.names.append(prefix + field)
            self.array_types |= {prefix + field: np.dtype(_TYPES[of])} if star else {}
        return codes + "0Q"


@cache
def job_struct(kernel: str) -> JobStruct:
    return JobStruct(KERNELS[kernel])


def empty_job() -> Job:
    """It launches a real kernel, and does nothing."""
    return Job("compact_columns", job_struct("compact_columns").blank, 1, 0)
