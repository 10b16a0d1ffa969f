"""`gpusa doctor`."""

import sys

import click


@click.command()
@click.option(
    "--bench", is_flag=True, help="Also time solves and a batch, with and without the GPU."
)
def doctor(bench: bool) -> None:
    """Check the installation and each GPU, and name the remedy for each failure.

    Exit status: 0 if all that is installed works, else 1. A machine without CuPy passes.
    """
    from gpusa.cli.doctor.checks import examine
    from gpusa.cli.doctor.speed import batch_race, race, scaling

    failed = has_gpu = False
    for finding in examine():
        click.echo(f"{finding.state:<6}{finding.subject}: {finding.text}".replace("\n", "\n      "))
        failed |= finding.state == "FAIL"
        has_gpu |= finding.subject == "GPU 0 against cpu" and finding.state == "ok"
    if bench:
        click.echo(f"time  {scaling()}")
        for line in race(has_gpu):
            click.echo(f"time  {line}")
        click.echo(f"time  {batch_race(has_gpu)}")
    sys.exit(int(failed))
