"""``python -m market_ui.runtime.launcher [Streamlit flags]`` serves the dashboard."""

import runpy
import sys
from importlib import import_module
from pathlib import Path


def first_page() -> Path:
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / "scripts" / "app.py"
    return in_wheel if in_wheel.exists() else package.parent / "app.py"


if __name__ == "__main__":
    import_module("market_ui.runtime.start_up")  # which starts to compile the solver
    sys.argv[1:1] = "run", str(first_page())
    runpy.run_module("streamlit", run_name="__main__")
