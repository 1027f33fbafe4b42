import os
import subprocess
import sys

import pytest


@pytest.fixture
def command(tmp_path):
    """Run gridbill in an empty folder, and check its exit status."""

    def run(*arguments, status=0):
        environment = {name: value for name, value in os.environ.items() if not name.startswith("GRIDBILL_")}
        line = [sys.executable, "-m", "gridbill", *map(str, arguments)]
        result = subprocess.run(line, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8")
        assert result.returncode == status, result.stderr
        return result

    return run
