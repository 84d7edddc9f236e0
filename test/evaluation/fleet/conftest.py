import pytest


@pytest.fixture(autouse=True)
def workplace(checker, tables_path, tmp_path, monkeypatch):
    """An empty working folder and an empty store of outcomes, with the loaded checker."""
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("HJ_SAFETY_TABLES", str(tables_path))
    monkeypatch.setattr("hj_safety.cli.replay_drive.open_checker", lambda tables: checker)
    monkeypatch.setattr("hj_safety.evaluation.fleet.task.OnDemandChecker", lambda *_, also: checker)
    monkeypatch.setattr("hj_safety.evaluation.fleet.checkpoint.cache_directory", lambda: tmp_path)
    monkeypatch.setattr("hj_safety.cli.fleet.available_cores", lambda: 1)
