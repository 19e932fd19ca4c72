"""The benchmarks' one command, and what it writes on a page."""

import pytest

from bench import __main__ as command
from bench.page import hardware
from bench.page.markdown import read_section
from bench.sections import GROUPS, Group

SECTIONS = [name for group in GROUPS for name in group.sections]


def test_every_section_is_listed_under_a_name_of_its_own(capsys):
    names = SECTIONS + [group.name for group in GROUPS if group.name]
    assert len(set(names)) == len(names)
    command.main([])
    assert set(SECTIONS) <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize("group", [g for g in GROUPS if g.page], ids=lambda group: group.page.name)
def test_each_page_has_its_sections_and_its_hardware(group):
    for name in (*group.sections, hardware.BLOCK):
        assert read_section(group.page.read_text("utf-8"), name)


def test_a_page_says_where_each_section_was_measured_only_while_they_differ(tmp_path, monkeypatch):
    page = tmp_path / "page.md"
    blocks = {"hardware": "Measured on Old 1.0.", "a": "1", "b": "2", "c": ""}
    page.write_text(
        "".join(f"## Of {n}\n<!-- {n} -->{t}<!-- /{n} -->\n" for n, t in blocks.items())
    )
    monkeypatch.setattr(command, "GROUPS", [Group("all", page, dict.fromkeys("abc", ("", "")))])
    monkeypatch.setattr(command, "resolve_name", lambda _: lambda _: "3")
    monkeypatch.setattr(hardware, "describe", lambda: "New 2.0")

    def after(*arguments):
        command.main(arguments)
        return [read_section(page.read_text(), name) for name in blocks]

    assert after("all", "--quick") == list(blocks.values())
    mixed = "Measured on New 2.0: [`a`](#of-a).\n\nMeasured on Old 1.0: [`b`](#of-b)."
    assert after("a") == after("a") == [mixed, "3", "2", ""]
    assert after("all") == ["Measured on New 2.0.", "3", "3", "3"]
