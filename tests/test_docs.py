"""The README's and the docs' examples run, and their links lead somewhere."""

import re
import shlex
import shutil

import pytest
from support import ROOT

import cfbench
from cfbench.runs.rows import SCHEMA

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
WITH_EXAMPLES = [page for page in PAGES if re.search("```(python|console)", page.read_text())]


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_run(page, cli, few_figures, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if "import torch" in page.read_text():
        pytest.importorskip("torch")
    namespace, ran = {}, 0
    for skipped, language, code in BLOCK.findall(page.read_text()):
        code = re.sub(r"(drops[= ])\d\d+", r"\g<1>1", code)  # a figure's many drops
        code = re.sub(r"(--min-se [\d.]+,[\d.]+)(,[\d.]+)+", r"\1", code)  # and its many floors
        if file := re.match(r"[#%] (\w+\.\w+)\n", code):
            (tmp_path / file[1]).write_text(code)
        elif language == "python" and not skipped:
            exec(re.sub(r"STEPS = \d+", "STEPS = 3", code), namespace)
            ran += 1
        elif language == "console":
            for command in re.findall(r"^\$ cfbench (.*)", code, re.MULTILINE):
                if command.endswith(".m") and not shutil.which("octave"):
                    continue
                done = cli(*shlex.split(command))
                assert max(map(len, done.stdout.splitlines()), default=0) <= 80
                ran += 1
    assert ran


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r'(?:\]\(|src=")([\w./-]*)(?:#([\w-]+))?[)"]', page.read_text()
    ):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_the_software_is_cited_with_its_version():
    assert f"version {cfbench.__version__}}}" in (ROOT / "docs" / "paper.md").read_text()


def test_every_column_is_described():
    text = (ROOT / "docs" / "results.md").read_text()
    assert [name for name in SCHEMA.names if f"`{name}`" not in text] == []
