"""Text in any encoding, with any line ends, to UTF-8 with line feeds."""

import codecs
import re
from pathlib import Path

from monitor.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")


def to_utf8(path: Path, content: bytes, encoding: str | None) -> bytes:
    """What the file itself shows of its encoding overrules `encoding`, which may be meant for another file."""
    chosen = _evident_encoding(content) or encoding or "utf-8"
    try:
        if chosen != "utf-8" or not content.isascii():
            content = content.decode(chosen).encode()
    except LookupError:
        raise InputError(f"--encoding: {chosen!r:.40} is no text encoding. Try cp1252 or shift_jis.") from None
    except UnicodeError as error:
        _refuse_binary(path, content if chosen == "utf-8" else b"")
        at = getattr(error, "start", 0)
        line = content.count(b"\n", 0, at) + 1
        raise InputError(
            f"{path}, line {line}: the byte 0x{content[at : at + 1].hex()} is not {chosen.upper()} text. Name the "
            "file's encoding with --encoding, such as cp1252 (Western Windows), cp1251 or shift_jis."
        ) from None
    content = content.replace(codecs.BOM_UTF8, b"").rstrip(b"\x00\x1a")
    _refuse_binary(path, content)
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    # Digits and separators have a zero byte in UTF-16, always on the same side.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    if content.isascii():
        return None
    try:
        content.decode()
    except UnicodeError:
        return None
    return "utf-8"


def _refuse_binary(path: Path, content: bytes) -> None:
    if _CONTROL.search(content, 0, 65536):
        raise InputError(f"{path} is binary, and neither Excel nor Parquet. Export it as CSV.")
