"""``python -m market_ui.runtime.launcher [Streamlit flags]`` serves the dashboard."""

import sys
from pathlib import Path

from streamlit.web import cli


def first_page() -> Path:
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / "scripts" / "app.py"
    return in_wheel if in_wheel.exists() else package.parent / "app.py"


if __name__ == "__main__":
    cli.main(["run", str(first_page()), *sys.argv[1:]], prog_name="pacebound app")
