import sys

import pytest

from service.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `doa` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        monkeypatch.setattr(sys, "argv", ["doa", *map(str, words)])
        with pytest.raises(SystemExit) as end:
            main()
        printed = capsys.readouterr()
        assert end.value.code == status, printed.err
        return printed

    return run
