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


def judged(value, *, least=None, most=None):
    met = value >= least if most is None else value <= most
    return f"{_cell(value)} ({'met' if met else '**missed**'})"


def replace_section(page, name, text):
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    marked = re.compile(f"{opening}.*?{closing}", re.DOTALL)
    if not marked.search(page):
        raise ValueError(f"the markers {opening} and {closing} are missing")
    return marked.sub(lambda _: f"{opening}\n\n{text}\n\n{closing}", page)
