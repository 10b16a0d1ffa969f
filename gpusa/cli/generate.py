"""`gpusa generate`."""

from pathlib import Path

import click


@click.command()
@click.argument("out", type=Path)
@click.option("--rows", default=200, show_default=True, help="Flight legs.")
@click.option("--columns", default=10_000, show_default=True, help="Pairings.")
@click.option("--seed", default=0, show_default=True, help="The same seed gives the same file.")
@click.option("--days", type=int, help="30 gives a month-like problem. Default: up to a week.")
def generate(out: Path, rows: int, columns: int, seed: int, days: int | None) -> None:
    """Write a crew-like problem in the OR-Library layout. OUT may end in .gz, .bz2 or .xz."""
    import gpusa
    from gpusa.io.files import check_writable
    from gpusa.io.solutions.writers import write_spp

    check_writable(out)
    write_spp(out, gpusa.generate(rows, columns, seed, days=days))
    click.echo(f"{out}: {rows:,} rows, {columns:,} columns.", err=True)
