"""A panel whose variables are wide tables: a file each, or the fields of one file."""

import argparse
from pathlib import Path

import polars as pl

from copulars._base.text import listed, quoted
from copulars._cli.load.common import Request
from copulars._cli.parser import UsageError
from copulars._data.files import DataFile, fields, shapes
from copulars._data.files.dates import on_one_clock


def join_wide(
    files: list[DataFile], request: Request, args: argparse.Namespace, notes: list[str]
) -> pl.DataFrame:
    if len(files) == 1:
        tables = _fields_of(files[0], request, args)
    elif request.values or request.labels:
        raise UsageError("each wide file is one variable, so no columns can be named or grouped")
    else:
        names = [Path(file.source).name.partition(".")[0] for file in files]
        if len({*names, "date", "id"}) < len(names) + 2:
            names = [f"{name} ({i + 1})" for i, name in enumerate(names)]
        tables = dict(zip(names, files, strict=True))
    frames: list[pl.DataFrame] = []
    for name, file in tables.items():
        if len(files) > 1 and (several := fields.field_names(file)):
            raise file.error(f"a wide file must hold one variable, and this has {listed(several)}")
        frame = shapes.from_wide(file, name, args.date, args.id).cast({"id": pl.String})
        if frames and set(frame["id"].unique()).isdisjoint(frames[0]["id"].unique()):
            raise file.error(
                f"its assets ({listed(frame['id'].unique().sort(), 3)}) and those of "
                f"{files[0].source} ({listed(frames[0]['id'].unique().sort(), 3)}) have no name in "
                "common; spell them alike"
            )
        frames.append(shapes.settle_repeats(frame, ["date", "id"], args.duplicates, notes))
    frames = on_one_clock(frames, list(tables))
    if (
        frames[1:]
        and frames[0]["date"].unique().is_in(frames[1]["date"].unique().implode()).sum() == 0
    ):
        one, other = (quoted(frame["date"].min()) for frame in frames[:2])
        raise ValueError(
            f"{listed(list(tables)[:2])} have no dates in common: they start on {one} and {other}"
        )
    joined = frames[0]
    for frame in frames[1:]:
        joined = joined.join(frame, on=["date", "id"], how="full", coalesce=True)
    return joined.sort("date", "id").cast({"id": pl.Categorical})


def _fields_of(file: DataFile, request: Request, args: argparse.Namespace) -> dict[str, DataFile]:
    wanted = dict.fromkeys([*(request.values or fields.field_names(file)), *request.also])
    picked = {name: fields.pick_field(file, name, args.date) for name in wanted}
    for name in (name for name, table in picked.items() if table is None):
        fields.no_such_field(file, name)
    if not picked or None in picked.values() or request.labels:
        raise file.error(
            "the file has one row for each date; if its columns are assets pass --price or "
            "--returns with --signal, or add a second such file; to test its columns against "
            "each other use `copulars test`"
        )
    return {name: table for name, table in picked.items() if table is not None}
