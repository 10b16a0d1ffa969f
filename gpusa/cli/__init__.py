"""The `gpusa` command. Its modules import the solver only once a command runs."""

import errno
import os
import sys
import threading
from contextlib import suppress
from typing import Any

import click

from gpusa import __version__
from gpusa.cli.batch import batch
from gpusa.cli.doctor.command import doctor
from gpusa.cli.flags import BAD_INPUT, INTERNAL_ERROR, INTERRUPTED
from gpusa.cli.generate import generate
from gpusa.cli.law import law
from gpusa.cli.plan import plan
from gpusa.cli.roster import roster
from gpusa.cli.solve import solve
from gpusa.cli.verify import verify
from gpusa.core.interrupts import OPENING_THREAD
from gpusa.errors import BackendError, InputError, OutOfMemory

_OUTPUT_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EPIPE, errno.EIO)


class _Commands(click.Group):
    """Every failure becomes one message, and a status that no answer has."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        """Runs the command as a program of its own."""
        try:
            return super().__call__(*arguments, **keywords)
        except SystemExit as end:
            _leave_opening_behind(end.code)
            raise

    def invoke(self, ctx: click.Context) -> Any:
        status = BAD_INPUT
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except (InputError, BackendError, OutOfMemory) as error:
            message = f"Error: {error}"
        except MemoryError:
            message = "Error: out of memory. Fewer --chains, --runs or --jobs may need less."
        except KeyboardInterrupt:
            message, status = "Interrupted.", INTERRUPTED
        except Exception as error:
            if isinstance(error, OSError) and error.errno in _OUTPUT_FAULTS:
                message = f"Error: the output cannot be written: {error.strerror}"
                _discard_output()
            else:
                message, status = _internal(error), INTERNAL_ERROR
        with suppress(OSError):
            click.echo(message, err=True)
        sys.exit(status)


def _leave_opening_behind(status: Any) -> None:
    """A solve can end while a GPU is being opened, which Python would wait for as it exits."""
    if any(thread.name == OPENING_THREAD for thread in threading.enumerate()):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)


def _discard_output() -> None:
    """Keeps Python from trying the failed write again as it exits, with a second message."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _internal(error: Exception) -> str:
    import traceback

    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{frame.filename.rsplit('/', 1)[-1]}, line {frame.lineno}"
    return f"Internal error, which is a bug in gpusa: {type(error).__name__}: {error} ({place})"


@click.group(
    cls=_Commands,
    commands=[plan, roster, law, solve, batch, verify, generate, doctor],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="gpusa")
def main() -> None:
    """Solve set partitioning problems, such as crew pairing, on a GPU or a CPU."""
    # gpusa calls no BLAS, whose idle threads would spin on the cores at start-up.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
