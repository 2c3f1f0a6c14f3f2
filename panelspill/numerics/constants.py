"""Published tables, which are CSV files beside the code that uses them."""

import csv
import functools
from pathlib import Path

import numpy as np

from panelspill.numerics.series import Array


@functools.cache
def published(beside: str, name: str, **where: object) -> dict[str, Array]:
    """The other columns of the rows that match `where`, in the table next to the file `beside`.

    Lines that start with ``#`` hold the citation.
    """
    lines = Path(beside).with_name(name).read_text(encoding="utf-8").splitlines()
    reader = csv.DictReader(line for line in lines if not line.startswith("#"))
    rows = [row for row in reader if all(row[key] == str(where[key]) for key in where)]
    columns = [column for column in reader.fieldnames or () if column not in where]
    return {column: np.array([float(row[column]) for row in rows]) for column in columns}
