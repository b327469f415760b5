"""The parts of a page. Arguments are plain text, apart from a section's body."""

from collections.abc import Iterable, Mapping

from copulars._base.table import Table, table_html
from copulars._results.summary import escaped

_MOST_ROWS = 200


def section(title: str, body: str, anchor: str = "") -> str:
    named = f' id="{anchor}"' if anchor else ""
    return f"<section{named}><h2>{escaped(title)}</h2>{body}</section>" if body else ""


def facts(lines: Mapping[str, str]) -> str:
    rows = "".join(f"<dt>{escaped(k)}</dt><dd>{escaped(v)}</dd>" for k, v in lines.items())
    return f"<dl>{rows}</dl>"


def bullets(lines: Iterable[str]) -> str:
    items = "".join(f"<li>{escaped(line)}</li>" for line in lines)
    return f"<ul>{items}</ul>" if items else ""


def table(columns: Table) -> str:
    return f'<div class="table" tabindex="0">{table_html(columns, _MOST_ROWS)}</div>'
