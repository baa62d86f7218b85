"""The ``pacebound`` command."""

import sys
import warnings

import typer

from market_core.commands import app, intervals, scenarios, sources, studies, theory, warm_up
from market_core.commands.console import say
from market_core.errors import InputError, SolverError

cli = typer.Typer(
    help="Pacing equilibria of first-price auctions, with confidence intervals.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    app.app,
    intervals.intervals,
    scenarios.what_if,
    scenarios.sweep,
    scenarios.compare,
    scenarios.reproduce,
    sources.simulate,
    sources.fit_ipinyou,
    studies.back_test,
    studies.coverage,
    studies.drift,
    theory.solve,
    theory.region,
    theory.limit_law,
):
    cli.command()(command)
cli.command("compile")(warm_up.compile_kernels)


def main() -> None:
    warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
    try:
        cli(prog_name="pacebound")
    except MemoryError:
        say("Error: This does not fit in memory. Take a sample of the auctions, or use --dask.")
        sys.exit(2)
    except (InputError, OSError, SolverError) as error:
        say(f"Error: {error}")
        sys.exit(1 if isinstance(error, SolverError) else 2)


if __name__ == "__main__":
    main()
