"""The docs' commands run, their links lead somewhere, and the generated pages are current."""

import re
import runpy
import shlex

import pytest

from support import ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def commands(page):
    lines = [line for block in blocks(page, "sh") for line in block.replace("\\\n", " ").splitlines()]
    return [words[1:] for line in lines if (words := shlex.split(line, comments=True))[:1] == ["heatsweep"]]


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_the_commands_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HEATSWEEP_STORE")
    for arguments in commands(page):
        printed = cli(*arguments)
        assert printed.code == 0, f"heatsweep {shlex.join(arguments)}\n{printed.err}"
    if page.name == "studies.md":
        exec(*blocks(page, "python"), {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_pages_of_keys_are_current():
    for name, text in runpy.run_path(str(ROOT / "docs" / "generate_keys.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run python docs/generate_keys.py"


def test_the_study_shown_for_pricing_has_only_valid_keys(tmp_path):
    (tmp_path / "study.yaml").write_text(blocks(ROOT / "docs" / "pricing.md", "yaml")[0])
    faults = cli("check", tmp_path).err.splitlines()
    assert len(faults) == 2
    assert all(fault.endswith("there is no such file") for fault in faults)
