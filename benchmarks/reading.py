"""A clean 100 MB CSV against pyarrow's own time, and how soon the command line answers --help."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

import covregret
from harness import header, row, shown, side_by_side

random = np.random.default_rng(0)


def table(rows, columns, dated):
    cells = {"time": np.datetime64("2000-01-01T00:00:00") + 60 * np.arange(rows)} if dated else {}
    return pa.table(cells | {f"cost {at}": random.normal(50, 10, rows).round(6) for at in range(columns)})


if __name__ == "__main__":
    header("CSV", "`inspect`", "pyarrow", "ratio (target 2)")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "costs.csv")
        for rows, columns, dated in ((205_000, 50, False), (850_000, 10, True)):
            csv.write_csv(table(rows, columns, dated), path)
            calls = partial(covregret.inspect, path), partial(csv.read_csv, path)
            assert np.isclose(calls[0]().means[0], calls[1]()["cost 0"].to_numpy().mean(), rtol=1e-12)
            mine, theirs = side_by_side(7, *calls)
            work = f"{path.stat().st_size / 1e6:.0f} MB, {rows:,} × {columns}" + (", dated" if dated else "")
            row(work, shown(mine), shown(theirs), f"{mine / theirs:.2f}")
    (waited,) = side_by_side(7, partial(subprocess.check_output, [sys.executable, "-m", "covregret", "--help"]))
    print(f"\n`covregret --help` answers in {shown(waited)} (target 500 ms).")
