"""What openpyxl's streaming reader does not tell of a sheet: merged cells and stale formulas."""

import posixpath
import zipfile
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree


class Marks(NamedTuple):
    merged: list[str]  # ranges such as "B4:C4"
    uncomputed: list[str]  # cells


def marks_of(path: Path, title: str) -> Marks:
    with zipfile.ZipFile(path) as archive:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        sheet = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == title)
        key = next(value for name, value in sheet.items() if name.endswith("}id"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == key)
        # XlsxWriter stores 0 for every formula, and asks the spreadsheet to compute them all.
        settings = book.iterfind("{*}calcPr")
        is_stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in settings)
        marks = Marks([], [])
        with archive.open(posixpath.join("xl", target).lstrip("/")) as stream:
            for _, element in ElementTree.iterparse(stream):
                tag = element.tag.rpartition("}")[2]
                if tag == "mergeCell" and ":" in element.attrib["ref"]:
                    marks.merged.append(element.attrib["ref"])
                elif tag == "c" and element.find("{*}f") is not None:
                    value = element.findtext("{*}v")
                    is_text = element.get("t") == "str"
                    gives_blank = is_text or '""' in (element.findtext("{*}f") or "")
                    if (not value and not gives_blank) or (is_stale and value == "0"):
                        marks.uncomputed.append(element.get("r", "A1"))
                elif tag == "row":
                    element.clear()
    return marks
