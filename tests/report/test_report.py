"""Every result's pictures and page, with labels that could be taken for markup."""

import base64
import dataclasses
import html
import re
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import copulars
from copulars._report.pictures import pictures_of
from copulars._results.base import Result
from support.every_result import FEW, MAKERS, VALUES

matplotlib = pytest.importorskip("matplotlib")
Figure = pytest.importorskip("matplotlib.figure").Figure

SHOWN = ["_$\\bad{$ \\x1b[2J", "=<script>株$x$"]
SHARED = ("scatter", "departure", "exceedance", "null_distribution", "components")


def final_classes(cls):
    children = [c for c in cls.__subclasses__() if c.__module__.startswith("copulars.")]
    return set().union(*map(final_classes, children)) if children else {cls.__name__}


def words_in_pictures(page):
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    trees = [ElementTree.fromstring(base64.b64decode(image)) for image in images]
    return ["\n".join("".join(t.itertext()) for t in tree.findall(".//{*}text")) for tree in trees]


@pytest.fixture(scope="module")
def score():
    return MAKERS["ScoreResult"]()


@pytest.fixture
def without_matplotlib(monkeypatch):
    for module in {"matplotlib.style", "matplotlib.pyplot", *sys.modules}:
        if module.partition(".")[0] == "matplotlib":
            monkeypatch.setitem(sys.modules, module, None)


def test_no_result_class_is_forgotten():
    assert final_classes(Result) <= set(MAKERS)


@pytest.mark.parametrize("name", MAKERS)
def test_every_picture_draws_and_keeps_labels_as_text(name):
    result = MAKERS[name]()
    assert type(result).__name__ == name and pictures_of(result)
    # The score test's page, below, has the pictures that many results share.
    main, *others = pictures_of(result)
    for kind in [main, *(k for k in others if k not in SHARED)]:
        ax = Figure().add_subplot()
        assert result.plot(ax, kind=kind) is ax
        assert ax.has_data() and ax.get_title(loc="left")
        for text in ax.figure.findobj(matplotlib.text.Text):
            if "mathdefault" not in (words := text.get_text()):
                assert "\x1b" not in words and not matplotlib.cbook.is_math_text(words)


def test_the_page_is_self_contained_and_shows_labels_as_typed(score, tmp_path):
    with matplotlib.rc_context({"text.usetex": True}):
        page = score.to_html(tmp_path / "page.html", notes=["<b>mine</b>"])
    assert (tmp_path / "page.html").read_text(encoding="utf-8") == page
    assert "<script" not in page and "\x1b" not in page and "&lt;b&gt;mine" in page
    assert not re.search(r'href=|url\(|src="(?!data:)', page)
    for needed in (*SHOWN, "at the 5% level", f"copulars {score.version}", "0 (rng="):
        assert needed in html.unescape(page)
    pictures = words_in_pictures(page)
    assert len(pictures) == len(pictures_of(score))
    assert all(f"{label}, Gaussian rank" in pictures[0] for label in SHOWN)


def test_a_legend_keeps_a_leading_underscore_and_the_page_repeats():
    result = MAKERS["GarchResult"]()
    page = result.to_html()
    assert set(SHOWN) <= set(words_in_pictures(page)[0].splitlines())
    assert page == result.to_html()


def test_a_picture_that_cannot_be_drawn_is_named_and_the_rest_stay():
    result = copulars.symmetry_test(VALUES[:12], kind="radial", **FEW)
    page = result.to_html()
    assert "No exceedance plot" in page and len(words_in_pictures(page)) == 2


def test_the_page_says_what_was_dropped(without_matplotlib):
    cube = VALUES.reshape(30, 100, 2).copy()
    cube[3, 5:, 0] = np.nan
    dropped = copulars.panel_test(cube).to_html().partition("What was dropped")[2]
    assert "95 rows with a missing value" in dropped
    assert "1 date that could not be used" in dropped and "too few assets" in dropped


def test_without_matplotlib_the_page_and_the_error_say_how_to_get_it(score, without_matplotlib):
    page = dataclasses.replace(score, n_failed=2).to_html(notes="one note")
    assert "copulars[plot]" in page and "<table" in page and "<img" not in page
    assert "<li>one note</li>" in page and "2 simulated samples" in page
    with pytest.raises(ImportError, match=r"copulars\[plot\]"):
        score.plot()
