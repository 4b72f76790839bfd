import pytest

from palmverify.cli import main
from palmverify.reproductions.data.loading import load_matrix, load_ratings


@pytest.fixture(autouse=True)
def cache_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PALMVERIFY_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def empty_data(tmp_path, monkeypatch):
    folder = tmp_path / "data folder"
    folder.mkdir()
    monkeypatch.setenv("PALMVERIFY_DATA", str(folder))
    load_matrix.cache_clear()
    load_ratings.cache_clear()
    return folder


@pytest.fixture
def command(capsys):
    """Runs the command line, and gives its exit status, output and error output."""

    def call(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return stopped.value.code, *capsys.readouterr()

    return call
