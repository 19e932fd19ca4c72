"""Tables, and the marked parts of a page."""

import re


def table(header, rows, labels=1):
    """The first `labels` columns are words, and the rest are figures."""
    rule = ["---"] * labels + ["--:"] * (len(header) - labels)
    return "\n".join(f"| {' | '.join(map(_cell, row))} |" for row in (header, rule, *rows))


def _cell(value):
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"
    return f"{value:,}" if isinstance(value, int) else value


def _find(page, name):
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    if not (found := re.search(f"{opening}(.*?){closing}", page, re.DOTALL)):
        raise ValueError(f"the page lacks the markers {opening} and {closing}")
    return found


def read_section(page, name):
    return _find(page, name)[1].strip()


def replace_section(page, name, text):
    start, end = _find(page, name).span(1)
    return f"{page[:start]}\n\n{text}\n\n{page[end:]}"
