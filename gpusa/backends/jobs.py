"""The kernels' source, and the job structs that it declares."""

import re
import struct
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from gpusa import _native

KERNEL_FOLDER = Path(_native.__file__).parent / "kernels"
KERNELS = {"partition_step": "FocusedJob", "general_step": "FocusedJob", "flip_step": "FlipJob"}
_TYPES = {"u16": "H", "i32": "i", "u32": "I", "i64": "q"}


@cache
def cuda_source() -> str:
    """One text with every include in place: CuPy's cache does not notice an edited header."""
    seen: set[str] = set()

    def expanded(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        text = (KERNEL_FOLDER / name).read_text().replace("#pragma once\n", "")
        return re.sub(r'#include "(.+)"\n', lambda include: expanded(include[1]), text)

    return expanded("anneal.cu")


class JobStruct:
    """Packs a struct of kernels/jobs.cuh. Neither CuPy nor C++ checks types, so this does."""

    def __init__(self, name: str) -> None:
        text = (KERNEL_FOLDER / "jobs.cuh").read_text()
        body = text.split(f"struct {name} {{")[1].split("};")[0]
        fields = re.findall(r"^\s*(?:const )?(\w+)(\*?) (\w+);", body, re.MULTILINE)
        self.array_types = {name: np.dtype(_TYPES[of]) for of, star, name in fields if star}
        self.names = [name for _, _, name in fields]
        codes = "".join("Q" if star else _TYPES[of] for of, star, _ in fields)
        self.format = struct.Struct(f"@{codes}0Q")

    def checked(self, name: str, array: np.typing.NDArray[Any]) -> np.typing.NDArray[Any]:
        if array.dtype != self.array_types[name]:
            raise TypeError(
                f"{name} is {array.dtype}, and the kernel reads {self.array_types[name]}"
            )
        return np.ascontiguousarray(array).reshape(-1)

    def pack(self, values: Mapping[str, int]) -> bytes:
        """`values` holds each array's address and each number."""
        return self.format.pack(*(values[name] for name in self.names))


@cache
def job_struct(kernel: str) -> JobStruct:
    return JobStruct(KERNELS[kernel])
