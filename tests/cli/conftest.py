import pytest


@pytest.fixture
def undrawn(monkeypatch):
    """`analyze` writes its report without the pictures, which take most of a small job's time."""
    monkeypatch.setattr("markovsync.cli.report.draw", lambda *_: None)
    monkeypatch.setattr("markovsync.cli.unlisted_report.draw", lambda *_: None)
