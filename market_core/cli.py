"""The ``pacebound`` command."""

import ast
import sys
import warnings
from collections.abc import Callable, Collection
from importlib import import_module
from pathlib import Path

import typer

# Each command's function, in a module of ``commands``.
COMMANDS = {
    "app": "app.app",
    "intervals": "intervals.intervals",
    "opportunities": "advice.opportunities",
    "rivals": "advice.rivals",
    "budget-for": "advice.budget_for",
    "split-budget": "advice.split_budget",
    "what-if": "scenarios.what_if",
    "sweep": "scenarios.sweep",
    "compare": "scenarios.compare",
    "explain-change": "scenarios.explain_change",
    "reproduce": "scenarios.reproduce",
    "run": "nightly.run",
    "simulate": "sources.simulate",
    "fit-ipinyou": "sources.fit_ipinyou",
    "back-test": "studies.back_test",
    "coverage": "studies.coverage",
    "drift": "studies.drift",
    "solve": "theory.solve",
    "region": "theory.region",
    "limit-law": "theory.limit_law",
    "compile": "app.compile_kernels",
}


def build(wanted: Collection[str] = COMMANDS) -> typer.Typer:
    """Build the command-line app, importing only the ``wanted`` subcommands.

    Importing a subcommand takes seconds, so the others are only listed in the help.
    """
    cli = typer.Typer(
        help="Pacing equilibria of first-price auctions, with confidence intervals.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for name, place in COMMANDS.items():
        module, function = place.split(".")
        if name in wanted:
            cli.command(name)(_command(module, function))
        else:
            cli.command(name, help=_docstring(module, function))(lambda: None)
    return cli


def _command(module: str, function: str) -> Callable[..., None]:
    command: Callable[..., None] = getattr(
        import_module(f"market_core.commands.{module}"), function
    )
    return command


def _docstring(module: str, function: str) -> str | None:
    """Read a subcommand's docstring from its source file, without importing it."""
    source = (Path(__file__).parent / "commands" / f"{module}.py").read_text(encoding="utf-8")
    functions = (node for node in ast.parse(source).body if isinstance(node, ast.FunctionDef))
    return ast.get_docstring(next(node for node in functions if node.name == function))


def __getattr__(name: str) -> typer.Typer:
    """Provide the module attribute ``cli``: the app with every subcommand loaded."""
    if name != "cli":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return build()


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit. Tests give the arguments, which are otherwise the process's own."""
    arguments = sys.argv[1:] if arguments is None else arguments
    warnings.showwarning = lambda message, *_, **__: _say(f"Warning: {message}")
    try:
        build(wanted=arguments)(arguments, prog_name="pacebound")
    except MemoryError:
        _say("Error: This does not fit in memory. Take a sample of the auctions, or use --dask.")
        sys.exit(2)
    except Exception as error:
        from market_core.common.errors import InputError, SolverError  # it loads NumPy

        if not isinstance(error, InputError | OSError | SolverError):
            raise
        _say(f"Error: {error}")
        sys.exit(1 if isinstance(error, SolverError) else 2)


def _say(message: str) -> None:
    typer.echo(message, err=True)


if __name__ == "__main__":
    main()
