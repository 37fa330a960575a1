"""Bytes to text, in whichever encoding they were saved.

Marks and UTF-8 settle nearly every file. What is left is a table of ASCII with a few letters such
as ° or µ, which is too little language for a detector such as charset-normalizer to judge: it
would choose among dozens of code pages where two are likely. So those two are compared by the
characters that laboratories type, with a warning, and --encoding names any other.
"""

import codecs
import logging
import os
import re

from qfaray.errors import InputError
from qfaray.screens.files.locations import read_bytes
from qfaray.vocabulary import Location

_log = logging.getLogger(__name__)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# The characters beyond ASCII that laboratories type. They tell one code page from the other.
_LIKELY = "àáâãäåæçèéêëíîïñóôöøúüßÄÅÉÖØÜ°µ±×∆\xa0\u2013\u2014\u2018\u2019\u201c\u201d"  # noqa: RUF001
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x19]")
_SAMPLE = 2**16


def read_text(location: Location) -> str:
    """The text of a file, compressed or not, with "\\n" for line ends."""
    return to_utf8(os.fspath(location), read_bytes(location)).decode().replace("\r\n", "\n")


def to_utf8(where: str, content: bytearray, encoding: str | None = None) -> bytearray:
    """`content` as UTF-8 with no mark, its lines ending in "\\n" or "\\r\\n"."""
    encoding = _marked_encoding(content) or encoding
    if encoding or not content.isascii():
        content = bytearray(_decoded(where, content, encoding).lstrip("\ufeff").encode())
    if _CONTROL_BYTE.search(content, 0, _SAMPLE):
        raise InputError(f"{where}: is not text, a workbook, Parquet or an R file")
    if content.endswith(b"\x1a"):  # DOS marks the end of a file so.
        del content[-1]
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content


def _marked_encoding(content: bytearray) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if sample[offset::2].count(0) > len(sample) / 4:
            return encoding
    return None


def _decoded(where: str, content: bytearray, encoding: str | None) -> str:
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{where}: is not valid {encoding} text: {error}") from error
    unusual = content.translate(None, bytes(range(128)))[:_SAMPLE]
    mostly = content.decode(errors="replace")
    broken = mostly.count("\ufffd")
    if len(content) - len(mostly) > 4 * broken:  # UTF-8 with a few bytes from elsewhere.
        _log.warning("%s: has bytes that are not UTF-8, shown as \ufffd", where)
        return mostly
    page = max(
        ("cp1252", "mac_roman"),
        key=lambda page: sum(letter in _LIKELY for letter in unusual.decode(page, "replace")),
    )
    remedy = "If names look wrong, save it as UTF-8 or, for a screen, give --encoding"
    _log.warning("%s: was read as %s. %s", where, page, remedy)
    return content.decode(page, "replace")
