"""`gpusa doctor`."""

import sys

import click


@click.command()
def doctor() -> None:
    """Check the installation and each GPU, and name the remedy for each failure.

    Exit status: 0 if all that is installed works, else 1. A machine without CuPy passes.
    """
    from gpusa.doctor.checks import examine

    failed = False
    for finding in examine():
        click.echo(f"{finding.state:<6}{finding.subject}: {finding.text}".replace("\n", "\n      "))
        failed |= finding.state == "FAIL"
    sys.exit(int(failed))
