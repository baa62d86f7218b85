import pytest


@pytest.fixture
def panel(visitor):
    visitor.open()
    visitor.click("Upload")
    return visitor


@pytest.fixture
def save(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write
