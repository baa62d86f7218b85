import re
import tomllib
from pathlib import Path

import streamlit.runtime

from market_ui.runtime import sessions

CHECKOUT = Path(__file__).parents[3]


def test_only_one_module_reaches_into_streamlit_and_its_version_is_bounded():
    inner = re.compile(r"from streamlit\b|import streamlit\.|[\"']streamlit\.")
    sources = (*CHECKOUT.glob("market_ui/**/*.py"), *CHECKOUT.glob("pages/*.py"))
    assert [path.name for path in sources if inner.search(path.read_text("utf-8"))] == [
        "sessions.py"
    ]
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    assert any(re.match("streamlit.*<", wanted) for wanted in project["dependencies"])


def test_the_pages_go_on_without_the_internals(monkeypatch, caplog):
    monkeypatch.delattr(streamlit.runtime, "get_instance")
    sessions._say_what_is_missing.cache_clear()
    sessions.file_keeper()(b"", "text/csv", "table.csv")
    assert sessions.connection_check()() is True
    assert caplog.text.count("does not show its sessions") == 1
