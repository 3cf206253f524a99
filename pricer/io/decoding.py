"""Bytes in whatever encoding, to UTF-8."""

import codecs
import re

from pricer.errors import InputError, require
from pricer.io.notes import Notes
from pricer.io.options import option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1257)), "cp932", "gbk", "cp949", "cp950"]
_SAMPLE = 2**20
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


def to_utf8(data: bytes, encoding: str | None, notes: Notes) -> bytes:
    """The text in UTF-8, with no byte-order mark. A guessed code page is noted."""
    encoding = _marked_encoding(data) or encoding or _unmarked_utf16(data[:1000])
    if encoding:
        data = _decode(data, encoding).encode(errors="replace")
    else:
        _refuse_binary(data[:_SAMPLE])
        if not _is_utf8(data):
            data = _guess(data.removeprefix(codecs.BOM_UTF8), notes).encode()
    # Fixed-width exports pad with NUL, and DOS ends a file with Ctrl-Z.
    return data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a").replace(b"\0", b"")


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_binary(head: bytes) -> None:
    controls = len(re.findall(rb"[\x01-\x08\x0e-\x19]", head))
    require(controls <= len(head) / 50, "it is not text; save it as CSV, xlsx, Parquet or JSON")


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"line {line} is not valid {encoding}; save the file as UTF-8, or name its encoding, "
            f"as in {option('encoding', 'cp1252')}"
        ) from None


def _guess(data: bytes, notes: Notes) -> str:
    foreign = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE]
    as_utf8 = foreign.decode(errors="replace")
    if len(re.findall("[^\0-\x7f\ufffd]", as_utf8)) >= as_utf8.count("\ufffd"):
        notes.add("some bytes are not UTF-8 and were read as cp1252; check the accented letters")
        return data.decode(errors="surrogateescape").translate(_STRAY_BYTES)
    page = _code_page(foreign)
    notes.add(
        f"it is not UTF-8 and was read as {page}; if names look wrong, give the right code page "
        f"in {option('encoding', page)}"
    )
    return data.decode(page, errors="replace")


def _code_page(foreign: bytes) -> str:
    # On a few accented letters among Latin ones, statistics do worse than the commonest page.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", foreign):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[^,;\t\n]*[\x80-\xff][^,;\t\n]*", foreign[:20_000]))
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
