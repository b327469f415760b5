"""Help, mistakes, missing extras and hostile labels."""

import os
import shlex
import subprocess
import sys

import polars as pl
import pytest

import copulars
from copulars._cli import _COMMANDS, parse_command_line
from support.command_runs import market, returns, runner, saved


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(returns(), tmp_path / "r.csv")
    saved(market().select("date", "id", "close"), tmp_path / "m.csv")
    return runner(capsys)


@pytest.mark.parametrize("command", _COMMANDS)
def test_help_has_the_common_flags_and_examples_that_parse(command, run):
    found = run(command, "--help")
    assert found.code == 0
    assert all(flag in found.out for flag in ("--json", "--seed", "--workers", "--report"))
    examples = found.out.partition("examples:\n")[2].splitlines()
    assert {parse_command_line(shlex.split(e)[1:]).command for e in examples} == {command}


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("pannel m.csv", 2, "Did you mean 'panel'?"),
        ("test", 2, "name the FILE"),
        ("test r.csv --resamples 9", 2, "Did you mean '--n-resamples'?"),
        ("test r.csv --seed -1", 2, "whole number"),
        ("test r.csv --order 4", 2, "--order does not apply to the score test"),
        ("test r.csv --test symmetry", 2, "--kind"),
        ("test r.csv --method boostrap", 1, "--method must be"),
        ("test r.csv --n-resamples 99999999999", 1, "--n-resamples must be"),
        ("test r.csv --columns a bb", 1, "Did you mean 'b'?"),
        ("test r.csv --columns a", 1, "at least two"),
        ("test r.csv --columns a A", 2, "twice"),
        ("test r.csv --columns a date", 1, "not a number"),
        ("test r.csv --price", 1, "drop --price"),
        ("test r.csv --start 2090-01-01", 1, "the data run from 2020-01-03"),
        ("test r.csv -o r.csv", 2, "overwritten"),
        ("test r.csv -o out.xlsx", 2, ".parquet"),
        ("test r.csv -o nowhere/out.csv", 1, "no folder"),
        ("test r.csv --report r.csv", 2, ".html"),
        ("test rr.csv", 1, "did you mean 'r.csv'?"),
        ("test m.csv", 1, "--price 'close'"),
        ("panel m.csv", 1, "--price 'close'"),
        ("panel r.csv", 1, "copulars test"),
        ("panel m.csv --price close", 2, "--signal"),
        ("panel m.csv --signal reversal", 2, "--price"),
        ("panel m.csv --price --signal reversal", 1, "needs a column"),
        ("panel m.csv --price clsoe --signal reversal", 1, "Did you mean 'close'?"),
        ("panel m.csv --price close --signal reversal --by id", 1, "is a key"),
        ("panel m.csv --signal close", 2, "--columns"),
        ("panel m.csv --method bootstrap", 2, "copulars test"),
        ("panel m.csv --price close --signal momentum --signal-window 99", 1, "--signal-window 99"),
        ("--json test r.csv", 2, "command comes first"),
        ("test r.csv --header-row 999", 1, "--header-row 999"),
        ("monitor desk.json", 1, "name a FILE"),
        ("monitor desk.json --window 2 m.csv --price close --signal reversal", 2, "at least 3"),
        ("risk r.csv --weights 1 2", 2, "a, b, c"),
        ("risk r.csv --weights a=1 d=2", 1, "no column 'd'"),
        ("power t rho=0.5 --n 100", 2, "df=VALUE"),
        ("power t rho=0.5 dof=5 --n 100", 2, "Did you mean 'df'?"),
        ("power t rho=0.5 df=5", 2, "--n --power"),
    ],
)
def test_mistake_gets_one_line(words, code, message, run):
    found = run(*words.split(), "--quiet")
    assert (found.code, found.out) == (code, "")
    assert found.err.startswith("copulars: error: ") and found.err.count("\n") == 1
    assert message in found.err


def test_labels_stay_text(run, tmp_path):
    names = ["=cmd|' /C calc'!A0", "\x1b[2J<script>alert(1)</script>", "$a$\u202e"]
    path = saved(returns(names=names), tmp_path / "hostile.csv")
    found = run("pairs", path, "--n-resamples", 19, "-o", "pairs.csv", "--report", "page.html")
    missed = run("test", path, "--columns", "\x1b[2J", "x")
    table, page = (tmp_path / "pairs.csv").read_text(), (tmp_path / "page.html").read_text()
    for shown in (found.out, found.err, missed.err, table, page):
        assert "\\x1b[2J" in shown and "\x1b" not in shown and "\u202e" not in shown
    assert "<script>alert" not in page
    assert pl.read_csv(table.encode())["first"].str.starts_with("=").sum() == 0


def in_new_process(code, **settings):
    path = os.pathsep.join([os.path.dirname(copulars.__path__[0]), *sys.path])
    environment = os.environ | {"PYTHONPATH": path}
    return subprocess.run([sys.executable, "-c", code], env=environment, text=True, **settings)


def test_without_extras_demo_runs_and_files_ask_for_them():
    code = """
import sys
sys.modules.update(dict.fromkeys(["polars", "fastexcel", "pandas", "matplotlib", "arch"]))
from copulars._cli import main
print([main(words.split()) for words in ("--help", "demo", "test x.csv", "demo --report x.html")])
"""
    found = in_new_process(code, capture_output=True)
    assert "is rejected" in found.stdout and found.stdout.endswith("[0, 0, 1, 1]\n")
    assert '"copulars[cli]"' in found.stderr and '"copulars[plot]"' in found.stderr


@pytest.mark.skipif(os.name != "posix", reason="a closed pipe is another error on Windows")
def test_closed_pipe_ends_quietly():
    read_end, write_end = os.pipe()
    os.close(read_end)
    code = """
import runpy, sys
sys.argv[1:] = ["demo", "--quiet"]
runpy.run_module("copulars", run_name="__main__")
"""
    found = in_new_process(code, stdout=write_end, stderr=subprocess.PIPE)
    os.close(write_end)
    assert (found.returncode, found.stderr) == (141, "")


def test_interrupt_ends_in_one_line(run, monkeypatch):
    def interrupted(x):
        raise KeyboardInterrupt

    monkeypatch.setattr("copulars.score_test", interrupted)
    found = run("test", "r.csv", "-q")
    assert (found.code, found.err) == (130, "copulars: interrupted\n")
