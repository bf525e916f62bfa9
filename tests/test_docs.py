"""The manual's examples run and print what it shows, and its links lead somewhere."""

import contextlib
import io
import re
import shlex
import shutil
from decimal import Decimal
from types import SimpleNamespace
from typing import NamedTuple

import pytest
from support import ROOT

import cfbench
from cfbench.runs.rows import SCHEMA

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"(<!-- not run -->\n)?```(\w+)\n(.*?)```(?:\s*```text\n(.*?)```)?", flags=re.DOTALL
)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", flags=re.MULTILINE)  # and its lines of output
RESULT = re.compile(r"^ *print\(.*\)  # (.*)", flags=re.MULTILINE)
TIME = re.compile(r"\b\d[\d.]* (?:ns|us|ms|s|min)\b")
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
WORD = re.compile(rf"{NUMBER.pattern}|[^\W\d]+|\S")
ROUNDING = 1e-8  # an error under this differs between processors, and between the two modes


class Example(NamedTuple):
    line: int
    kind: str  # "file", "python" or "command"
    code: str
    shown: str = ""  # all that it prints, if the page shows that
    results: tuple[str, ...] = ()  # lines that it prints, from the comments beside its `print`s


def examples_in(text):
    """Yield a page's examples. An `sh` block is one only if its output is shown."""
    for block in BLOCK.finditer(text):
        is_skipped, language, code, shown = block.groups("")
        line = text.count("\n", 0, block.start()) + 1
        if re.match(r"[#%] \w+\.\w+\n", code):
            yield Example(line, "file", code)
        elif is_skipped:
            continue
        elif language == "python":
            yield Example(line, "python", code, shown, tuple(RESULT.findall(code)))
        elif language == "console":
            *others, (last, own_lines) = COMMAND.findall(code)
            yield from (Example(line, "command", *each) for each in others)
            yield Example(line, "command", last, own_lines + shown)
        elif language == "sh" and shown:
            yield Example(line, "command", code.replace("\\\n", ""), shown)


def is_shown_by(shown, printed):
    """Say whether two texts have the same words, and the same numbers to the digits shown."""
    shown, printed = (WORD.findall(TIME.sub("time", text)) for text in (shown, printed))
    return len(shown) == len(printed) and all(map(_agree, shown, printed))


def _agree(shown, printed):
    if not (NUMBER.fullmatch(shown) and NUMBER.fullmatch(printed)):
        return shown == printed
    if "e" in shown and abs(float(shown)) < ROUNDING:
        return abs(float(printed)) < ROUNDING
    last_digit = Decimal(10) ** Decimal(shown).as_tuple().exponent
    return abs(Decimal(shown) - Decimal(printed)) <= last_digit / 2


def shortened(code):
    """Cut the many drops and floors of a figure, and the steps of a training."""
    code = re.sub(r"(drops[= ])\d\d+", r"\g<1>1", code)
    code = re.sub(r"(--min-se [\d.]+,[\d.]+)(,[\d.]+)+", r"\1", code)
    return re.sub(r"STEPS = \d+", "STEPS = 3", code)


def run_examples(text, cli):
    """Run a page's examples in the current folder, and hold them to the output that it shows."""
    namespace = {}
    for line, kind, code, shown, results in examples_in(text):
        if kind == "file":
            with open(code.split()[1], "w") as file:
                file.write(code)
            continue
        if not (shown.strip() or results):
            code = shortened(code)
        if kind == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(code, namespace)
            printed = output.getvalue()
        elif code.endswith(".m") and not shutil.which("octave"):
            continue
        else:
            program, *arguments = shlex.split(code)
            assert program == "cfbench"
            printed = cli(*arguments).stdout
            assert max(map(len, printed.splitlines()), default=0) <= 80
        complaint = f"the block at line {line} prints:\n{printed}"
        assert not shown.strip() or is_shown_by(shown, printed), complaint
        lines = iter(printed.splitlines())
        assert all(any(is_shown_by(result, each) for each in lines) for result in results), (
            complaint
        )


WITH_EXAMPLES = [page for page in PAGES if any(examples_in(page.read_text()))]


@pytest.mark.compiled
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, cli, few_figures, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if "import torch" in page.read_text():
        pytest.importorskip("torch")
    run_examples(page.read_text(), cli)


def test_some_output_is_shown_and_all_of_it_belongs_to_an_example():
    texts = [page.read_text() for page in PAGES]
    examples = [example for text in texts for example in examples_in(text)]
    assert any(NUMBER.search(each.shown) or each.results for each in examples)
    for text in texts:
        for shown in re.findall(r"```text\n(.*?)```", text, flags=re.DOTALL):
            assert any(each.shown.endswith(shown) for each in examples)


@pytest.mark.parametrize(
    "page",
    [
        "```python\nprint('SINR', 2 / 3)\n```\n\n```text\nSINR 0.67\n```\n",
        "```python\nprint(1)\nprint('SINR', 2 / 3)  # SINR 0.67\n```\n",
        "```sh\ncfbench solve\n```\n\n```text\nSINR 0.67\n```\n",
        "```console\n$ cfbench solve\nSINR 0.67\n$ cfbench solve\n```\n",
    ],
)
def test_a_wrong_number_in_a_page_fails(page):
    def cli(*_):
        return SimpleNamespace(stdout="SINR 0.6667\n")

    run_examples(page, cli)
    with pytest.raises(AssertionError, match="the block at line 1"):
        run_examples(page.replace("0.67", "0.66"), cli)


@pytest.mark.parametrize(
    ("printed", "is_same"),
    [
        ("5/5   10.494 3e-12 1.2 s", True),
        ("4/5 10.49 6e-10 436 us", False),
        ("5/5 -10.49 6e-10 436 us", False),
        ("5/5 nan 6e-10 436 us", False),
        ("5/5 10.49 6e-05 436 us", False),
        ("5/5 10.49 6e-10", False),
    ],
)
def test_only_times_and_rounding_may_differ_from_what_is_shown(printed, is_same):
    assert is_shown_by("5/5 10.49 6e-10 436 us", printed) == is_same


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
