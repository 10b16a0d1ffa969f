"""A local worker process: instances come on standard input, and outcomes go to standard output.

Each instance has a thread. Only the worker of a GPU gets more than one at a time.
"""

import os
import pickle
import signal
import sys
import threading
from typing import Any


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The batch decides what Ctrl-C means.
    outcomes, writing = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # Whatever a library prints must not mix with the outcomes.
    interrupted = threading.Event()

    from gpusa.backends.choice import SeatLost
    from gpusa.batch.job import Instance, solve_job
    from gpusa.batch.seating import TightSeat

    def solve(number: int, instance: Instance, share: dict[str, Any]) -> None:
        try:
            try:
                message = pickle.dumps((number, solve_job(instance, share, interrupted.is_set)))
            except (SeatLost, TightSeat) as error:
                message = pickle.dumps((number, error))
            with writing:
                outcomes.write(message)
                outcomes.flush()
        except BaseException:  # Without an outcome, the batch would wait for ever.
            os._exit(1)

    # The process ends with its input, even in mid-solve: a killed batch leaves no orphan.
    try:
        while True:
            if (request := pickle.load(sys.stdin.buffer)) is None:
                interrupted.set()
            else:
                threading.Thread(target=solve, args=request).start()
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
