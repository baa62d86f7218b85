"""Drive the dashboard through Streamlit's AppTest, with the verbs of the browser's ``Visitor``.

It needs no server and no browser. It cannot see how a page looks, type in a table, or show what
happens between visitors, so those tests are in ``tests/browser``.
"""

import base64
import json
import re
import time
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import numpy as np
from streamlit.testing.v1 import AppTest

from market_core.report.words import WORDS
from market_core.workspace import Simulation
from market_ui.components.frame import PAGES

CHECKOUT = Path(__file__).resolve().parents[2]
TEXTS = ("markdown", "caption", "info", "warning", "error", "success", "subheader", "title")
# AppTest takes a choice by its value, where a visitor sees its name.
VALUES = {words.title: model for model, words in WORDS.items()}
VALUES |= {name: law for law, name in Simulation.LAWS.items()}
VALUES |= {"80%": 0.8, "Spend": "spend", "Buyers in rows": "buyers-in-rows", "Comma (1.234,5)": ","}


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label.startswith(label))


def text_of(app):
    texts = [element.value for kind in TEXTS for element in app.get(kind)]
    texts += [node.label for node in app if isinstance(getattr(node, "label", None), str)]
    return re.sub(r"\\(.)", r"\1", " ".join(texts))


def _numbers(cells):
    if isinstance(cells, dict):  # Plotly packs arrays
        return np.frombuffer(base64.b64decode(cells["bdata"]), cells["dtype"]).tolist()
    return cells


class AppVisitor:
    def __init__(self, downloads, folder):
        """``downloads`` is filled with what each download button gives, by its label."""
        self.app = AppTest.from_file(CHECKOUT / "app.py", default_timeout=300)
        self._downloads, self._folder = downloads, folder

    def open(self, address=""):
        parts = urlsplit(address)
        if parts.path:
            self.app.switch_page(f"pages/{parts.path}.py")
        self.app.query_params.update(parse_qsl(parts.query))
        self.settle()

    def settle(self):
        self._downloads.clear()
        self.app.run()
        assert not self.app.exception, self.app.exception[0].stack_trace

    def go_to(self, title):
        self.app.switch_page(PAGES[title][0])
        self.settle()

    def click(self, text):
        app = self.app
        for choices in (*app.segmented_control, *app.radio):
            if text in choices.options:
                choices.set_value(VALUES.get(text, text))
                return self.settle()
        next(own for own in (*app.button, *app.toggle) if own.label == text).set_value(True)
        return self.settle()

    def run_study(self, button):
        self.click(button)
        while any(job.is_running for job in self.app.session_state.loaded.jobs.values()):
            time.sleep(0.02)
        self.settle()

    def select(self, label, option):
        labelled([*self.app.selectbox, *self.app.multiselect], label).select(
            VALUES.get(option, option)
        )
        self.settle()

    def fill(self, label, number):
        fields = [*self.app.number_input, *self.app.text_input]
        field = next((own for own in fields if own.label == label), None) or labelled(fields, label)
        field.set_value(
            number if field.type == "number_input" else str(number or "" if number != 0 else 0)
        )
        self.settle()

    def type_in(self, table, buyer, column, cell):
        """AppTest cannot edit a table, so this puts the cell where an editor keeps it."""
        state = self.app.session_state
        typed = state["upload budgets typed"] if table == "budgets" else state.loaded.edits[table]
        typed[buyer, column] = cell
        page = "Data" if table == "budgets" else "What-if" if table == "scenario" else "Diagnostics"
        self.go_to("Equilibrium")
        self.go_to(page)

    @property
    def market(self):
        return self.app.session_state.loaded.equilibrium.market

    def upload(self, label, *paths):
        uploader = next(own for own in self.app.file_uploader if own.label == label)
        files = [(path.name, path.read_bytes(), "") for path in paths]
        uploader.set_value(files if uploader.accept_multiple_files else files[0])
        self.settle()

    def download(self, label):
        content = self._downloads[label]()
        (path := self._folder / f"{label} {hash(content)}").write_bytes(content)
        return path

    def offers(self, label):
        return label in self._downloads

    @property
    def text(self):
        return text_of(self.app)

    def sees(self, text):
        assert text in self.text

    def figure(self, key):
        return json.loads(
            next(own for own in self.app.get("plotly_chart") if own.key == key).proto.spec
        )

    def chart(self, key):
        """The traces of ``st.plotly_chart(key=key)``."""
        return [
            {"name": trace.get("name"), **{axis: _numbers(trace.get(axis, [])) for axis in "xy"}}
            for trace in self.figure(key)["data"]
        ]
