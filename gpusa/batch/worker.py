"""A local worker process: jobs come on standard input, and outcomes go to standard output."""

import os
import pickle
import queue
import signal
import sys
import threading
from typing import Any


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The batch decides what Ctrl-C means.
    outcomes = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not mix with the outcomes.
    requests: queue.Queue[Any] = queue.Queue()

    interrupted = threading.Event()

    def listen() -> None:
        """Ends the process with its input, even in mid-solve: a killed batch leaves no orphan."""
        try:
            while True:
                if (request := pickle.load(sys.stdin.buffer)) is None:
                    interrupted.set()
                else:
                    requests.put(request)
        finally:
            os._exit(0)

    from gpusa.batch.job import solve_job

    threading.Thread(target=listen, daemon=True).start()
    while True:
        job, share = requests.get()
        pickle.dump(solve_job(job, share, interrupted.is_set), outcomes)
        outcomes.flush()


if __name__ == "__main__":
    main()
