from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]


def test_no_folder_of_source_holds_more_than_twelve_modules():
    folders = [path.parent for path in CHECKOUT.glob("market_*/**/__init__.py")]
    assert len(folders) > 20
    assert [folder for folder in folders if len(list(folder.glob("*.py"))) > 12] == []
