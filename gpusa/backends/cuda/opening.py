"""Brings GPUs to the point where a solve can use them."""

import threading
import time

import numpy as np

from gpusa._native import Stop
from gpusa.backends.cuda.card import Build
from gpusa.backends.cuda.device import GpuDevice
from gpusa.backends.cuda.gpu import Gpu, chosen_cards, open_gpu
from gpusa.backends.jobs import KERNELS, empty_job
from gpusa.errors import BackendError

# Every solve launches these for its LP.
_LP_KERNELS = ("compact_columns", "price_columns", "sift_and_dive", "pdhg_round", "pdhg_together")
_POLL_SECONDS = 0.02


class Opening:
    """One solve's way onto its GPUs. `obstacle` says at any time what it is waiting for."""

    def __init__(self, devices: object, company: int, repeats: bool, stop: Stop) -> None:
        self._devices, self._company, self._stop = devices, company, stop
        self._repeats = repeats
        self._promises: list[tuple[Gpu, int]] = []
        self._lock, self._is_closed = threading.Lock(), False
        self.obstacle = "the search ended while the GPU was being opened"
        self.will_take_long = False

    def run(self, kernels: list[str], entries: int) -> list[GpuDevice]:
        """For a problem with so many entries. Returns no device if the solve ends first."""
        gpus = [open_gpu(facts) for facts in chosen_cards(self._devices)]
        builds = [Build(name, KERNELS[name].uses_shared) for name in (*_LP_KERNELS, *kernels)]
        for gpu in gpus:
            gpu.card.compile_ahead(builds)
        while not all(gpu.card.is_compiled(build) for gpu in gpus for build in builds):
            if not self._wait("its kernels were still being compiled, which goes on by itself"):
                return []
        for gpu in gpus:
            try:
                while not self._admitted_by(gpu, entries):
                    if not self._wait("other solves held the GPU's memory"):
                        return []
                # Only a launch shows that all works.
                device = GpuDevice(gpu)
                device.allocate(1, np.dtype(np.int32))
                device.execute([empty_job()], self._stop)
            except MemoryError:
                number = gpu.facts.number
                raise BackendError(f"GPU {number} is full.\nPick another with --devices.") from None
        return [GpuDevice(gpu, self._company, self._repeats) for gpu in gpus]

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for gpu, promised in self._promises:
                gpu.dismiss(promised)
            self._promises = []

    def _admitted_by(self, gpu: Gpu, entries: int) -> bool:
        if promised := gpu.admit(entries):
            with self._lock:
                self._promises.append((gpu, promised))
            if self._is_closed:
                self.close()
        return bool(promised)

    def _wait(self, obstacle: str) -> bool:
        self.obstacle, self.will_take_long = obstacle, True
        time.sleep(_POLL_SECONDS)
        return not self._stop.reached
