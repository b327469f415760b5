"""A table that sorts without a script, since mail gateways and viewers strip those.

Its cells are laid out as one grid. Each row carries its place under every column's order, and the
radio button behind a heading picks which of them the cells take as their CSS `order`.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from copulars._results.summary import escaped

CSS = """
body:has(.sortable) { max-width: 84rem; }
.sortable { position: relative; }
.sortable > input { position: absolute; opacity: 0; }
.sortable .table { max-height: 75vh; overflow: auto; }
.sortable table { display: grid; font-size: .85rem; }
.sortable :is(thead, tbody, tr) { display: contents; }
.sortable th { order: -1; position: sticky; top: 0; background: #fff; padding: 0; }
.sortable td { padding: .25rem .45rem; }
.sortable :is(th, td) { text-align: right; }
.sortable .words { text-align: left; }
.sortable td:last-child { white-space: normal; }
.sortable label { display: block; height: 100%; box-sizing: border-box; padding: .25rem .45rem;
  cursor: pointer; white-space: normal; overflow-wrap: normal; }
.sortable label:hover, .sortable tr:hover td { background: #eef5fa; }
.sortable label + label { display: none; }
@media print { .sortable .table { max-height: none; } }
"""


def sortable_table(
    name: str,
    cells: Mapping[str, Sequence[str]],
    keys: Mapping[str, NDArray[Any]],
    words: Collection[str],
) -> str:
    """`cells` holds each column as HTML, and `keys` what it sorts by. `words` align left.

    `name` tells the table from others on its page. The last column may wrap.
    """
    places = [order for column in cells for order in _places(keys[column])]
    inputs = "".join(
        f'<input type="radio" name="{name}" id="{name}{k}">' for k in range(len(places))
    )
    aligned = [' class="words"' if column in words else "" for column in cells]
    headings = "".join(
        f'<th{align}><label for="{name}{2 * j}">{escaped(column)}</label>'
        f'<label for="{name}{2 * j + 1}">{escaped(column)}&nbsp;▼</label></th>'
        for j, (column, align) in enumerate(zip(cells, aligned, strict=True))
    )
    rows = "\n".join(
        f'<tr style="{";".join(f"--p{k}:{order[i]}" for k, order in enumerate(places))}">'
        f"{''.join(map('<td{}>{}</td>'.format, aligned, row))}</tr>"
        for i, row in enumerate(zip(*cells.values(), strict=True))
    )
    widths = f"repeat({len(cells) - 1}, max-content) minmax(12rem, 1fr)"
    return (
        f'<style>{_rules(name, len(cells))}</style><div class="sortable">{inputs}'
        f'<div class="table" tabindex="0"><table style="grid-template-columns: {widths}">'
        f"<thead><tr>{headings}</tr></thead><tbody>{rows}</tbody></table></div></div>"
    )


def _places(keys: NDArray[Any]) -> list[NDArray[np.intp]]:
    """Each row's place from the largest down, and from the smallest up. Gaps come last in both."""
    is_gap = np.isnan(keys) if keys.dtype.kind == "f" else np.zeros(len(keys), bool)
    rising = np.unique(keys, return_inverse=True)[1]
    return [np.argsort(np.lexsort((sign * rising, is_gap))) for sign in (-1, 1)]


def _rules(name: str, n_columns: int) -> str:
    rules = []
    for j in range(n_columns):
        falling, rising = (f"#{name}{k}:checked ~ div" for k in (2 * j, 2 * j + 1))
        label = f"th:nth-child({j + 1}) label"
        rules += [
            f"{falling} td {{ order: var(--p{2 * j}); }}",
            f"{rising} td {{ order: var(--p{2 * j + 1}); }}",
            f"{falling} {label} {{ display: none; }}",
            f"{falling} {label} + label {{ display: block; }}",
            f'{rising} {label}::after {{ content: "\\a0▲"; }}',
        ]
    return "\n".join(rules)
