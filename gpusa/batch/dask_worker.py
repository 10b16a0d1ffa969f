"""What a Dask worker does with an instance of a batch.

Without a GPU it solves one instance at a time. With one, it runs them as a local batch would: on
processes of its own, among which one owns the GPU.
"""

import threading
from concurrent.futures import Future, wait
from dataclasses import dataclass

from gpusa.batch.dask_link import WORKER_BUSY, Remote, alone
from gpusa.batch.job import Instance, Outcome, solve_job
from gpusa.batch.local import Box, Hooks
from gpusa.batch.seating import Guest, Seating
from gpusa.errors import BackendError, InputError
from gpusa.options import Options

_POLL_SECONDS = 0.1


@dataclass
class _SharedBox:
    box: Box
    users: int = 0


_boxes: dict[str, _SharedBox] = {}  # By the batch's channel.
_lock = threading.Lock()


def solve_on_worker(remote: Remote, instance: Instance, expected: int) -> Outcome | None:
    """`expected` is about how many instances of the batch this worker will get."""
    try:
        shared = _join_box(remote, instance, expected)
    except (BackendError, InputError) as error:
        return str(error)
    if shared is None:
        outcome: Outcome | None = alone(remote, _solve_here, instance)
        return outcome
    try:
        return _solve_in(shared.box, remote, instance)
    finally:
        with _lock:
            shared.users -= 1
            if not shared.users:
                _boxes.pop(remote.channel).box.close()
                WORKER_BUSY.release()


def _solve_here(remote: Remote, instance: Instance) -> Outcome:
    threads = remote.threads(instance.search.get("threads"))
    return solve_job(instance, {"threads": threads}, remote.is_interrupted)


def _join_box(remote: Remote, instance: Instance, expected: int) -> _SharedBox | None:
    """The batch's box on this worker. One is opened for the first instance that suits a GPU."""
    seating = Seating(Options(**instance.search), None, expected, remote.threads(None))
    suits_gpu = seating.suits_gpu(Guest(instance.size, instance.is_plan))
    while True:
        with _lock:
            if suits_gpu and remote.channel not in _boxes and WORKER_BUSY.acquire(blocking=False):
                _boxes[remote.channel] = _SharedBox(Box(seating))
            if shared := _boxes.get(remote.channel):
                shared.users += 1
            if shared or not suits_gpu:
                return shared
        if WORKER_BUSY.acquire(timeout=_POLL_SECONDS):
            WORKER_BUSY.release()


def _solve_in(box: Box, remote: Remote, instance: Instance) -> Outcome | None:
    began, ended = threading.Event(), Future[Outcome | None]()
    remote.share_worker(box.seating.most_at_once)
    if remote.is_interrupted():
        return None
    box.submit([(instance, Hooks(began.set, ended.set_result))])
    while not wait([ended], _POLL_SECONDS).done:
        if began.is_set():
            began.clear()
            remote.send("")
        if remote.is_interrupted():
            box.interrupt()
    return ended.result()
