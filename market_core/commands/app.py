"""``pacebound app`` and ``pacebound compile``.

``app`` hands over to a new process, so this module imports the slow parts of the library only where
it needs them.
"""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import Annotated, Literal

import typer

from market_core.common.errors import InputError

UPLOAD_MEGABYTES_A_GIGABYTE = 256


def app(
    port: Annotated[int, typer.Option(min=1, max=65535, help="Port to listen on.")] = 8501,
    host: Annotated[str, typer.Option(help="Address to listen on.")] = "127.0.0.1",
    browser: Annotated[bool, typer.Option(help="Open the dashboard in a browser.")] = True,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, help="Pages computing at once, and studies. Default: one a core."),
    ] = None,
    memory: Annotated[
        float, typer.Option(min=0.01, max=10_000, help="GB that one piece of work may need.")
    ] = 4,
    logs: Annotated[
        Path | None,
        typer.Option(help="A folder of large logs that every visitor who may come in can open."),
    ] = None,
    dask: Annotated[
        str | None,
        typer.Option(
            metavar="local|ADDRESS",
            help="Where the logs of --logs are read: 'local' starts a Dask cluster on this "
            "machine, and an address joins a running one.",
        ),
    ] = None,
    sign_in: Annotated[
        Path | None,
        typer.Option(help="A TOML file with an OpenID provider, and the people who may come in."),
    ] = None,
    users: Annotated[
        Literal["one", "local", "several"] | None,
        typer.Option(
            help="Without sign-in: keep workspaces for any visitor, only for a browser on this "
            "machine, or never. Default: local on loopback, else several."
        ),
    ] = None,
) -> None:
    """Serve the dashboard."""
    if logs is not None:
        from market_core.distributed.cluster import require_dask

        require_dask()
        if not logs.is_dir():
            raise InputError(f"--logs takes a folder, and {logs} is not one.")
    elif dask is not None:
        raise InputError("--dask says where large logs are read. Name their folder with --logs.")
    settings: dict[str, object] = {
        "JOBS": jobs,
        "MEMORY": memory,
        "LOGS": logs and logs.resolve(),
        "DASK": dask,
    }
    if sign_in is not None:
        from market_core.workspace import SignIn

        SignIn.read(sign_in)
        settings["SIGN_IN"] = sign_in.resolve()
    if users is not None:
        settings["USERS"] = users
    os.environ.update({f"PACEBOUND_{name}": str(value or "") for name, value in settings.items()})
    flags = [f"--server.port={port}", f"--server.address={host}"]
    flags.append(f"--server.maxUploadSize={int(memory * UPLOAD_MEGABYTES_A_GIGABYTE)}")
    flags += [f"--secrets.files={sign_in.resolve()}"] if sign_in else []
    if not browser:
        flags.append("--server.headless=true")
    # A new process, because the library itself never imports Streamlit.
    command = [sys.executable, "-P", "-m", "market_ui.runtime.launcher", *flags]
    if sys.platform == "win32":  # there execv returns to the shell, and leaves the server behind
        raise typer.Exit(subprocess.call(command))
    os.execv(sys.executable, command)


def compile_kernels() -> None:
    """Compile the solver now and cache it, so that the first answer need not wait."""
    from market_core.commands.shared.console import say
    from market_core.inference.warm_up import warm_up

    warm_up(cache(lambda: say("Compiling the solver, for about a minute.")))
    say("The solver is compiled.")
