"""inspect_cubin.py CUBIN KERNEL: prints the kernel's registers, its most threads, and a library
of its source for the emulator. It fails unless the cubin is what the mock's launches assume."""

import os
import signal
import struct
import sys
from pathlib import Path

ARCHITECTURE = 86
# The attributes in a cubin's .nv.info sections.
MOST_THREADS, PARAMETER, REGISTERS = 0x05, 0x17, 0x2F
HAS_LENGTH = 4


def attributes(data):
    while data:
        form, kind, length = struct.unpack_from("<BBH", data)
        end = 4 + length * (form == HAS_LENGTH)
        yield kind, data[4:end]
        data = data[end:]


def facts(path, kernel):
    sys.path.insert(0, str(Path(__file__).parents[2]))
    from elftools.elf.elffile import ELFFile
    from emulator import build

    from gpusa.backends.cuda.card import Build
    from gpusa.backends.cuda.compiler import Compiler
    from gpusa.backends.jobs import cuda_source

    wanted = Build(kernel, "-shared-" in path.name)
    assert Compiler(ARCHITECTURE).path_of(wanted).name == path.name, "it has another source"
    with path.open("rb") as file:
        sections = map(ELFFile(file).get_section_by_name, (".nv.info", f".nv.info.{kernel}"))
        found = [each for section in sections for each in attributes(section.data())]

    def all_of(kind, form):
        return [struct.unpack(form, value) for own, value in found if own == kind]

    # Each has its position, and its size in the upper bits of its last word.
    sizes = [flags >> 18 for _, flags in sorted(all_of(PARAMETER, "<4xH2xI"))]
    assert sizes == [8, 4], "a kernel takes a pointer and a number"
    (registers,), (threads,) = max(all_of(REGISTERS, "<4xI")), all_of(MOST_THREADS, "<I8x")[0]
    return f"{registers} {threads} {build.plain_library(cuda_source(*wanted), kernel)}"


if __name__ == "__main__":
    cubin = Path(sys.argv[1])
    known = Path(os.environ["GPUSA_MOCK"], cubin.name).with_suffix(".facts")
    if not known.exists():
        unfinished = known.with_suffix(f".{os.getpid()}")
        unfinished.write_text(facts(cubin, sys.argv[2]))
        unfinished.replace(known)
    # After a fault, the process that asked may have been ended meanwhile.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    print(known.read_text())
