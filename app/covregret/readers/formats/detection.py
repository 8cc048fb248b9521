"""Tells a file's format from its first bytes, and hands it to that format's reader."""

import re

from covregret.errors import InvalidInputError, MalformedError
from covregret.notices import Notice
from covregret.readers.formats.delimited import read_delimited
from covregret.readers.formats.file import ZIP_MAGIC, File, as_utf8, unzipped
from covregret.readers.formats.json_body import parse_json
from covregret.readers.formats.npy import read_npy
from covregret.readers.formats.objects import from_object
from covregret.readers.options import TableOptions
from covregret.readers.sheets.grid import Sheet
from covregret.readers.table import Table

#: How Parquet, an Arrow file and an Arrow stream begin.
_ARROW_MAGIC = (b"PAR1", b"ARROW1", b"\xff\xff\xff\xff")
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"
_PICKLE_MAGIC = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
_JSON = re.compile(rb'\s*(\{\s*["}]|\[\s*[-\[{\d\]n])')
_FENCE = re.compile(rb"\A\s*```[^\r\n]*")
#: Many sites offer a web page, or Excel's XML of 2003, under the name of a workbook.
_MARKUP = re.compile(
    rb"\s*(<(!doctype|\?xml|html|head|meta|style|body|div|table)[\s>](?![,;])|<!--|mime-version:)", re.IGNORECASE
)
_NEXT_LINE = re.compile(rb"(?<=[\]}])[ \t]*[\r\n]\s*(?=[\[{])")


def _read_text(content: bytes, field: str, options: TableOptions) -> Sheet | Table:
    notices: list[Notice] = []
    content, encoding = as_utf8(content, field, options.encoding, notices)
    if _FENCE.match(content):
        content = _FENCE.sub(b"", content).rstrip().removesuffix(b"```")
    if _MARKUP.match(content):
        raise InvalidInputError(
            f"{field} is an HTML page or XML, whatever its name; open it in a spreadsheet program and save it as XLSX "
            "or CSV. If it shows no table, download it again.",
            field,
        )
    if _JSON.match(content):
        joined, breaks = _NEXT_LINE.subn(b",\n", content)
        found = from_object(parse_json(b"[" + joined + b"]" if breaks else content, field), field)
        found.read_as = {"format": "jsonl" if breaks else "json", "encoding": encoding}
    else:
        found = read_delimited(content, field, options, encoding)
    found.notices += notices
    return found


def open_file(file: File, field: str, options: TableOptions) -> Sheet | Table:
    content = unzipped(file.content, field)
    if not content or content.isspace():
        raise InvalidInputError(f"{field} is an empty file; export it again.", field)
    # pyarrow and calamine are imported only for the files that need them.
    if content.startswith(_ARROW_MAGIC):
        from covregret.readers.formats.arrow import read_arrow

        return read_arrow(content, field)
    if content.startswith((ZIP_MAGIC, _XLS_MAGIC)):
        from covregret.readers.formats.workbooks.reading import read_workbook

        return read_workbook(content, field, options)
    if content.startswith(b"\x93NUMPY"):
        found = from_object(read_npy(content, field), field)
        found.read_as = {"format": "npy"}
        return found
    if content.startswith(_PICKLE_MAGIC):
        raise MalformedError(f"{field} is a pickle, which is never loaded; save it as Parquet, NPY or CSV.", field)
    return _read_text(content, field, options)
