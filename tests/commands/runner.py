"""Run the command in this process, with the exit code and the messages that a shell would see."""

import contextlib
import io
import subprocess
import warnings

import pandas as pd
import pytest

from market_core.cli import main


def pacebound(*arguments):
    words, streams = list(map(str, arguments)), [io.BytesIO(), io.BytesIO()]
    out, err = (io.TextIOWrapper(stream, "utf-8", write_through=True) for stream in streams)
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        warnings.catch_warnings(),  # the command changes how warnings are shown
        pytest.raises(SystemExit) as ended,
    ):
        main(words)
    texts = (stream.getvalue().decode() for stream in streams)
    return subprocess.CompletedProcess(words, ended.value.code, *texts)


def table_of(run):
    assert run.returncode == 0, run.stderr
    return pd.read_csv(io.StringIO(run.stdout), keep_default_na=False)
