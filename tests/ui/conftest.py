from functools import cache

import pytest
import streamlit as st
from streamlit.components.v2 import manifest_scanner

from tests.ui.visitor import AppVisitor


@pytest.fixture(scope="session", autouse=True)
def one_search_for_components():
    """Each AppTest would read the metadata of every installed package, to find components."""
    with pytest.MonkeyPatch.context() as patch:
        scan = cache(manifest_scanner.scan_component_manifests)
        patch.setattr(manifest_scanner, "scan_component_manifests", scan)
        yield


@pytest.fixture
def new_visitor(monkeypatch, tmp_path):
    downloads, download_button = {}, st.download_button

    def noted(label, data, *arguments, **style):
        downloads[label] = data
        return download_button(label, data, *arguments, **style)

    monkeypatch.setattr(st, "download_button", noted)
    return lambda: AppVisitor(downloads, tmp_path)


@pytest.fixture
def visitor(new_visitor):
    return new_visitor()
