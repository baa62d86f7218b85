"""Running the ``pacebound`` command without the seconds that a new process spends on imports."""

import contextlib
import io
import subprocess
import warnings
from unittest import mock

import pytest

from market_core.cli import main


def run_in_process(*arguments):
    """Call the command's own entry point, which turns errors into messages and exit codes."""
    command = ["pacebound", *map(str, arguments)]
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with (
        mock.patch("sys.argv", command),
        warnings.catch_warnings(),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as stopped,
    ):
        main()
    texts = (stream.buffer.getvalue().decode() for stream in (out, err))
    return subprocess.CompletedProcess(command, stopped.value.code or 0, *texts)
