"""A result's pictures as HTML."""

import base64
import io
from collections.abc import Mapping

from copulars._base.warnings import ignoring
from copulars._report.pictures import Picture
from copulars._report.style import report_style
from copulars._results.base import Result
from copulars._results.summary import escaped
from copulars.plot._canvas import FIGURE_SIZE, matplotlib

_MISSING_GLYPHS = "Glyph .* missing|Matplotlib currently does not support"


def figures(result: Result, pictures: Mapping[str, Picture]) -> str:
    try:
        matplotlib("figure")
    except ImportError as error:
        return f'<p class="aside">There are no plots: {escaped(str(error))}</p>'
    drawn, missing = [], []
    with report_style(), ignoring(_MISSING_GLYPHS):
        for kind, picture in pictures.items():
            try:
                drawn.append(_figure(result, picture))
            except ValueError as error:
                missing.append(f'<p class="aside">No {escaped(f"{kind} plot: {error}")}.</p>')
    return f'<div class="figures">{"".join(drawn)}</div>{"".join(missing)}'


def _figure(result: Result, picture: Picture) -> str:
    # Without pyplot no window opens, and the user's figures are left alone.
    figure = matplotlib("figure").Figure(figsize=FIGURE_SIZE, layout="constrained")
    title = picture.draw(result, ax=figure.add_subplot()).get_title(loc="left")
    image = io.BytesIO()
    figure.savefig(image, format="svg", dpi=160, metadata={"Date": None, "Creator": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
    words = escaped(title.replace("\n", " ").replace(r"\$", "$"))
    return (
        f'<figure><img alt="{words}" src="{source}">'
        f"<figcaption>{escaped(picture.caption)}</figcaption></figure>\n"
    )
