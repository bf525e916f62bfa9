"""What is declared in two places agrees."""

import json
import re
import tomllib

from support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def test_asv_installs_every_dependency():
    needed = {re.match(r"[\w-]+", each)[0] for each in PROJECT["project"]["dependencies"]}
    assert needed == set(json.loads((ROOT / "asv.conf.json").read_text())["matrix"]["req"])


def test_every_folder_of_the_source_is_installed():
    setuptools = PROJECT["tool"]["setuptools"]
    found = {
        ".".join([package, *path.parent.relative_to(ROOT / folder).parts])
        for package, folder in setuptools["package-dir"].items()
        for path in (ROOT / folder).rglob("__init__.py")
    }
    assert found == set(setuptools["packages"])
