"""`python -m benchmarks` and `python -m benchmarks.paper`."""

import re
import shutil
from importlib.util import find_spec

import pytest

from benchmarks import pages
from benchmarks.__main__ import main
from benchmarks.registry import SUITES
from benchmarks.report import Report, Target

PAGE = "Before.\n<!-- begin made-up -->\nStale.\n<!-- end made-up -->\nAfter.\n"


def made_up_suite(_scope):
    return Report([Target("jump", "2 m", "1 m", met=False)])


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "DOCS", tmp_path)
    monkeypatch.setattr("benchmarks.__main__.load", lambda _: made_up_suite)
    monkeypatch.setitem(SUITES, "made-up", "")
    (tmp_path / "benchmarks.md").write_text(PAGE)
    return tmp_path / "benchmarks.md"


def test_the_page_changes_only_when_asked(page, capsys):
    main(["made-up"])
    assert "| jump | 2 m | 1 m | **no** |" in capsys.readouterr().out
    assert page.read_text() == PAGE


def test_writing_replaces_a_section_and_keeps_the_rest(page):
    for _ in range(2):
        main(["made-up", "--write-docs"])
    text = page.read_text()
    assert text.count("| jump |") == text.count("<!-- begin versions -->") == 1
    assert "Stale" not in text
    assert text.index("Before.") < text.index("| jump |") < text.index("After.")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gausian"], "no suite 'gausian'; choose from gaussian"),
        (["--data", "absent"], "absent is not a folder"),
        (["--smoke", "--write-docs"], "not allowed with"),
    ],
)
def test_bad_arguments(arguments, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert message in capsys.readouterr().err


def test_a_suite_is_skipped_without_its_data(monkeypatch, capsys):
    monkeypatch.delenv("STOWPLAN_DATA", raising=False)
    main(["bpplib"])
    assert "Skipped: STOWPLAN_DATA" in capsys.readouterr().out


def test_a_suite_runs_beside_its_peer(capsys):
    main(["linear", "--smoke"])
    assert "| linear K = 60 | `MultiColumnMultiPath` on Gurobi |" in capsys.readouterr().out


@pytest.mark.skipif(not find_spec("matplotlib"), reason="needs the `bench` extra")
def test_the_papers_page_gets_every_table_and_picture(tmp_path):
    from benchmarks.paper.__main__ import main as run_paper

    page = tmp_path / "paper.md"
    shutil.copy(pages.DOCS / "paper.md", page)
    sections = re.findall(r"<!-- begin (\S+) -->", page.read_text())
    for name in sections:
        pages.write_section(page, name, "Stale.")
    run_paper(["--size", "smoke", "--docs", str(tmp_path)])
    text = page.read_text()
    assert "**smoke** size" in text
    assert "Stale." not in text
    assert re.findall(r"<!-- begin (\S+) -->", text) == sections
    pictures = {f"images/{file.name}" for file in (tmp_path / "images").iterdir()}
    assert set(re.findall(r"images/\S+\.svg", text)) == pictures
