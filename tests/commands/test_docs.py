import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from gridbill.vocabulary.supply import SUPPLY_EVENTS

ROOT = Path(__file__).parents[2]
RUNNING = (ROOT / "docs/running.md").read_text(encoding="utf-8")


def test_the_examples_of_running_a_month_work_as_written(gridbill):
    env = gridbill.env | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    options = {"cwd": gridbill.folder, "env": env, "text": True}
    shell = subprocess.check_output(["sh", "-ec", "".join(re.findall(r"```sh\n(.*?)```", RUNNING, re.S))], **options)
    assert "R690.17" in shell and "All 2 documents follow from the facts" in shell
    program = re.search(r"```python\n(.*?)```", RUNNING, re.S)[1]
    assert subprocess.check_output([sys.executable, "-c", program], **options) == "0 313.03\n"


def test_every_supply_event_is_documented():
    assert [event for event in SUPPLY_EVENTS if f"`{event}`" not in RUNNING] == []


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_between_pages_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
