"""`gpusa law`."""

import click


@click.command()
@click.argument("name")
def law(name: str) -> None:
    """Print the rules that --law NAME sets, faa117 or easa, as a file to change."""
    from gpusa.crew.rules.law import law_text

    click.echo(law_text(name), nl=False)
