"""Compiles the emulator, and each kernel as a library for it. Test processes share them."""

import fcntl
import hashlib
import os
import subprocess
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
# -Og neither merges nor duplicates calls, so a return address names one intrinsic.
FLAGS = ["-std=c++17", "-Og", "-fno-strict-aliasing", "-ffp-contract=off", f"-I{HERE}"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
RACE_HOOKS = ["-fsanitize=thread", "--param=tsan-instrument-func-entry-exit=0"]


def built(source, compile_flags, link_flags):
    texts = [source, *compile_flags, *(path.read_text() for path in sorted(HERE.glob("*.h")))]
    folder = Path(tempfile.gettempdir()) / f"gpusa-emulator-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    target = folder / hashlib.sha256("".join(texts).encode()).hexdigest()[:20]
    with target.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not target.exists():
            part, linked = target.with_suffix(".o"), target.with_suffix(".new")
            command = ["g++", *FLAGS, *compile_flags, "-c", "-xc++", "-", "-o", part]
            subprocess.run(command, input=source, text=True, check=True)
            subprocess.run(["g++", part, *link_flags, "-o", linked], check=True)
            linked.rename(target)
    return target


def program(races):
    flags = ["-O2"] if races else SANITIZERS
    return built((HERE / "device.cpp").read_text(), flags, [*flags, "-rdynamic", "-ldl"])


def exported(code, kernel):
    return f'#include "warp.h"\n{code}\nEXPORT({kernel})\n'


def plain_library(code, kernel):
    return built(exported(code, kernel), ["-fPIC"], ["-shared"])


def library(code, kernel, races):
    flags = RACE_HOOKS if races else SANITIZERS
    return built(exported(code, kernel), ["-fPIC", *flags], ["-shared", *([] if races else flags)])
