import pytest

from csiloc_ros.cli.main import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Writes the tables, runs the command, and gives its status, output and messages."""
    monkeypatch.chdir(tmp_path)

    def run(command, **tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return main(command.split()), *capsys.readouterr()

    return run
