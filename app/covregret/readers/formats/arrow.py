"""Parquet and Arrow files, and data frames by way of Arrow."""

import ast
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute, parquet

from covregret.errors import InvalidInputError, MalformedError
from covregret.job import current_job
from covregret.readers.formats.periods import frequency_of, period_cells
from covregret.readers.sheets.cells import text_of
from covregret.readers.sheets.grid import Column, Sheet
from covregret.readers.table import Labels, as_labels

#: Past this many rows, ISO dates are parsed here and not one at a time.
MANY_ROWS = 5000
#: A larger length is no length, but data that happens to stand before a magic number.
LARGEST_BUFFER = 2**44
_LZ4, _ZSTD = 0x184D2204, 0xFD2FB528


def cells_of(column: pa.ChunkedArray) -> Any:
    kind = column.type
    if pa.types.is_string(kind) and len(column) > MANY_ROWS and len(column[0].as_py() or "") >= len("2024-01-31"):
        try:
            return compute.cast(column, pa.timestamp("us")).to_numpy()
        except pa.ArrowException:
            pass
    if pa.types.is_floating(kind) or pa.types.is_integer(kind):
        return column.to_numpy()
    dated = pa.types.is_date(kind) or (pa.types.is_timestamp(kind) and kind.tz is None)
    return column.to_numpy() if dated and not column.null_count else column.to_pylist()


def _cells_at(table: pa.Table, place: int | str) -> Any:
    column, described = table.column(place), table.field(place)
    if pa.types.is_dictionary(column.type) and frequency_of(values := pa.field("", column.type.value_type)):
        column, described = _decoded(column), values
    frequency = frequency_of(described)
    return period_cells(column, frequency) if frequency else cells_of(column)


def _index(rows: int, described: list[Any], levels: list[Column], field: str) -> Labels | None:
    """The row labels that pandas recorded."""
    if not described:
        return None
    if isinstance(counter := described[0], dict):
        count = range(counter["start"], counter["stop"], counter["step"])
        return np.array(count) if len(count) == rows else None
    parts = [level.cells for level in levels]
    return as_labels(
        parts[0] if len(parts) == 1 else [" ".join(map(text_of, row)) for row in zip(*parts, strict=True)], field
    )


def _sheet(table: pa.Table, kind: str, field: str) -> Sheet:
    current_job().limits.require_shape(table.num_rows, table.num_columns, field, field)
    pandas = table.schema.pandas_metadata or {}
    index = pandas.get("index_columns", [])
    layered = len(pandas.get("column_indexes", [])) > 1
    columns = [
        Column(at, list(map(str, ast.literal_eval(name))) if layered else [name], _cells_at(table, at))
        for at, name in enumerate(table.column_names)
        if name not in index
    ]
    levels = [
        Column(at - len(index), [name], _cells_at(table, name))
        for at, name in enumerate(index)
        if isinstance(name, str)
    ]
    return Sheet(columns, {"format": kind}, typed=True, index=_index(len(table), index, levels, field), levels=levels)


def _unzipped_size(content: bytes) -> int:
    """In an Arrow file each compressed buffer starts with its full length, and then its codec's magic number."""
    words = np.frombuffer(content, "<u4", len(content) // 8 * 2).reshape(-1, 2)
    starts = np.flatnonzero((words[1:, 0] == _LZ4) | (words[1:, 0] == _ZSTD))
    sizes = words[starts].view("<u8")
    return int(sizes[sizes < LARGEST_BUFFER].sum())


def _entries(chunk: pa.DictionaryArray) -> pa.Array:
    """polars holds its categories as string views, which few of Arrow's functions take."""
    entries = chunk.dictionary
    return entries.cast(pa.large_string()) if pa.types.is_string_view(entries.type) else entries


def _decoded(column: pa.ChunkedArray) -> pa.ChunkedArray:
    chunks = [_entries(chunk).take(chunk.indices) for chunk in column.chunks]
    return pa.chunked_array(chunks, None if chunks else column.type.value_type)


def _spelled_out(table: pa.Table, field: str) -> pa.Table:
    """A dictionary holds each text once, however many cells repeat it."""
    size = 0
    for at, column in enumerate(table.columns):
        if pa.types.is_dictionary(column.type):
            kind = column.type.value_type
            if not pa.types.is_primitive(getattr(kind, "storage_type", kind)):
                lengths = (compute.binary_length(_entries(chunk)).take(chunk.indices) for chunk in column.chunks)
                size += sum(compute.sum(each, min_count=0).as_py() for each in lengths)
                current_job().limits.require_bytes(size, f"{field}, once unzipped,", field)
            decoded = _decoded(column)
            table = table.set_column(at, table.field(at).with_type(decoded.type), decoded)
    return table


def _read_parquet(source: pa.BufferReader, field: str) -> pa.Table:
    limits, details = current_job().limits, parquet.read_metadata(source)
    groups = [details.row_group(group) for group in range(details.num_row_groups)]
    limits.require_shape(details.num_rows, details.num_columns, field, field)
    limits.require_bytes(sum(group.total_byte_size for group in groups), f"{field}, once unzipped,", field)
    texts = [at for at, column in enumerate(details.schema) if column.physical_type == "BYTE_ARRAY"]
    return parquet.ParquetFile(source, read_dictionary=texts).read()


def read_arrow(content: bytes, field: str) -> Sheet:
    limits, source = current_job().limits, pa.BufferReader(content)
    try:
        if content.startswith(b"PAR1"):
            return _sheet(_spelled_out(_read_parquet(source, field), field), "parquet", field)
        limits.require_bytes(_unzipped_size(content), f"{field}, once unzipped,", field)
        table = (pa.ipc.open_file if content.startswith(b"ARROW1") else pa.ipc.open_stream)(source).read_all()
        table.validate(full=True)
        return _sheet(_spelled_out(table, field), "arrow", field)
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, SyntaxError, AttributeError, OverflowError):
        raise MalformedError(f"{field} is a damaged Parquet or Arrow file; write it again.", field) from None


def frame_as_arrow(frame: Any, field: str) -> pa.Table:
    """A pandas or polars frame or series, with its names and its index."""
    frame = frame.to_frame() if hasattr(frame, "to_frame") else frame
    try:
        if not hasattr(frame, "index"):
            return pa.table(frame)
        if frame.index.inferred_type in ("period", "mixed", "mixed-integer") and frame.index.nlevels == 1:
            frame = frame.set_axis(frame.index.astype(str))
        return pa.Table.from_pandas(frame.rename(columns=str))
    except (pa.ArrowException, ValueError, TypeError):
        raise InvalidInputError(
            f"{field} has a column of mixed types, or two columns of one name; give each a name and a type of its own.",
            field,
        ) from None


def read_frame(frame: Any, field: str) -> Sheet:
    return _sheet(frame_as_arrow(frame, field), "frame", field)
