"""The map step on Dask: any summary of whole dates, on a panel that is partitioned in any way.

`partitions` and `parquet` open the data, `counts` takes a first look at the labels, and
`partitioned` has the workers turn their rows into the `blocks` that a summary takes.
"""
