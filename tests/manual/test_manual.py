"""The manual's commands run, its links lead somewhere, and its picture of the tree is true."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from espiga_device.bench import run_scenario
from espiga_device.configuration.config import load_config

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MAKES_THE_DEMO = "getting-started.md"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def run(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = subprocess.run(command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert result.returncode == 0, f"{command[-1]}\n{result.stdout}\n{result.stderr}"


@pytest.fixture(scope="module")
def demo_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    run(["bash", "-ec", blocks(ROOT / "docs" / MAKES_THE_DEMO, "sh")[0]], folder)
    return folder / "sessions"


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name)
def test_its_commands_run(page, demo_folder, tmp_path):
    if page.name != MAKES_THE_DEMO:
        shutil.copytree(demo_folder, tmp_path / "sessions")
    run(["bash", "-exc", "\n".join(blocks(page, "sh"))], tmp_path)


def test_the_bench_pages_scenario_and_test_pass(tmp_path):
    page = ROOT / "docs" / "bench.md"
    (tmp_path / "scenario.yaml").write_text(blocks(page, "yaml")[0] + "speed: 2\n")
    outcome = run_scenario(tmp_path / "scenario.yaml", strict=False)
    assert outcome.passed, str(outcome)
    (tmp_path / "test_mine.py").write_text(blocks(page, "python")[0])
    run([sys.executable, "-m", "pytest", "test_mine.py"], tmp_path)


def test_the_example_configuration_loads(tmp_path):
    (tmp_path / "espiga.yaml").write_text(blocks(ROOT / "docs" / "configuration.md", "yaml")[0])
    assert load_config(tmp_path / "espiga.yaml").detection.sensitivity == "high"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_tree_in_the_architecture_page_is_the_real_one():
    drawn, package = set(), ""
    for line in blocks(ROOT / "docs" / "architecture.md", "text")[1].splitlines():
        if line.startswith(" "):
            drawn.add(package + line.split()[0])
        elif line:
            package = line
    real = {f"{path.parent.relative_to(ROOT).as_posix()}/" for path in ROOT.glob("*/espiga_*/*/__init__.py")}
    assert drawn == real


def test_the_messages_quoted_as_symptoms_are_the_programs():
    sources = (path for path in ROOT.glob("*/espiga_*/**/*") if path.suffix in {".py", ".js", ".json"})
    program = "".join(path.read_text(encoding="utf-8") for path in sources)
    quoted = re.findall(r'"(.+?)"', (ROOT / "docs" / "troubleshooting.md").read_text(encoding="utf-8"))
    assert quoted
    assert [message for message in quoted if message not in program] == []
