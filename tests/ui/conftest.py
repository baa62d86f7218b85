import pytest
import streamlit as st

from tests.ui.visitor import AppVisitor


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
