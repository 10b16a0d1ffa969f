"""The `gpusa` command. Its modules import the solver only once a command runs."""

import os
import sys
from typing import Any

import click

from gpusa import __version__
from gpusa.cli.batch import batch
from gpusa.cli.doctor import doctor
from gpusa.cli.flags import BAD_INPUT, INTERRUPTED
from gpusa.cli.generate import generate
from gpusa.cli.solve import solve
from gpusa.cli.verify import verify
from gpusa.errors import BackendError, InputError


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (InputError, BackendError) as error:
            click.echo(f"Error: {error}", err=True)
        except MemoryError:
            click.echo("Error: out of memory. Use fewer --chains, --runs or --jobs.", err=True)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            sys.exit(INTERRUPTED)
        sys.exit(BAD_INPUT)


@click.group(
    cls=_Commands,
    commands=[solve, batch, verify, generate, doctor],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="gpusa")
def main() -> None:
    """Solve set partitioning problems, such as crew pairing, on a GPU or a CPU."""
    # gpusa calls no BLAS, whose idle threads would spin on the cores at start-up.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
