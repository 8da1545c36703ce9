"""From a file's bytes to its text: unpacking and character encodings."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from sasckt.errors import InputError
from sasckt.knowledge.importers.table import MAX_BYTES, Dialect, check_size

_PACKERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "gbk", "cp932", "cp949", "big5", "mac-roman", "cp850")
_LETTER = "[À-ÖØ-öø-ÿŠšŽžŒœ]"
# What Western text has beyond ASCII: an accent or two within a word, and a few signs.
_WESTERN = re.compile(
    rf"(?<=[A-Za-z]){_LETTER}{{1,2}}|{_LETTER}{{1,2}}(?=[A-Za-z])|\b[àØøÅ]\b"
    r"|(?<![^\x00-\x7f])([°µ±€£§×·–—‘’“”…‰®™\xa0]|(?<![A-Za-z]{3})[²³½](?!\w))"
)


def unpack(content: bytes, where: str) -> bytes:
    """The one file inside a zip, gzip, bzip2 or xz archive. Anything else comes back as it is."""
    try:
        if content.startswith(b"PK\x03\x04"):
            content = _unzip(content, where)
        for magic, opener in _PACKERS.items():
            if content.startswith(magic):
                content = opener(io.BytesIO(content)).read(MAX_BYTES + 1)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, lzma.LZMAError, zlib.error) as e:
        raise InputError(f"{where} cannot be unpacked: {e}. Save or copy it again.") from None
    check_size(where, size=len(content))
    return content


def _unzip(content: bytes, where: str) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_size(where, size=sum(member.file_size for member in archive.infolist()))
    names = [n for n in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", n)]
    if {"[Content_Types].xml", "mimetype"} & set(names):  # A workbook.
        return content
    if len(names) != 1:
        raise InputError(f"{where} holds {len(names)} files. Unpack it, and give the tables.")
    return archive.read(names[0])


def decode(content: bytes, where: str, dialect: Dialect, notes: list[str]) -> str:
    """The text. A legacy code page is assumed only with evidence, and then goes into `notes`."""
    encoding = dialect.encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"encoding: {encoding!r} is unknown. Try cp1252 or utf-16.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        _refuse_binary(content[:4096].decode("latin-1") if encoding is None else "", where)
        if encoding is not None or _is_mostly_utf8(content):
            raise InputError(
                f"{where}, line {line}: the byte {content[error.start]:#x} does not fit the "
                f"encoding {encoding or 'UTF-8'}. Retype that character, or give --encoding."
            ) from None
        encoding = _code_page(content, where, line, dialect)
        notes.append(f"Read in the encoding {encoding}. If letters look wrong, give --encoding.")
        text = content.decode(encoding)
    _refuse_binary(text[:4096], where)
    return text.removeprefix("\ufeff")


def _refuse_binary(start: str, where: str) -> None:
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", start)) > 2 or start.startswith("SQLite format"):
        raise InputError(f"{where} is not a table. Give CSV, TSV, Parquet, JSON Lines or xlsx.")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:200:2], content[1:200:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 > others.count(0):
            return encoding
    return None


def _is_mostly_utf8(content: bytes) -> bool:
    text = content.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= 2 * broken


def _code_page(content: bytes, where: str, line: int, dialect: Dialect) -> str:
    sample = b"\n".join(row for row in content.splitlines() if not row.isascii())
    texts = {}
    for encoding in _CODE_PAGES:
        try:
            texts[encoding] = sample.decode(encoding)[:100_000]
        except UnicodeDecodeError:
            continue
    expected = [word for word in dialect.expected if not word.isascii()]
    hits = {name: sum(word in text for word in expected) for name, text in texts.items()}
    if any(hits.values()):
        return max(hits, key=hits.__getitem__)
    if "cp1252" in texts and _WESTERN.sub("", texts["cp1252"]).isascii():
        return "cp1252"
    from charset_normalizer import from_bytes

    if (guess := from_bytes(sample[:100_000]).best()) is not None:
        texts.setdefault(guess.encoding, str(guess))
    options = "".join(f"\n  --encoding {name:<10} {_preview(t)!r}" for name, t in texts.items())
    raise InputError(
        f"{where}, line {line}: this is not UTF-8, and the file does not say its encoding. "
        f"Save it as UTF-8, or give the encoding that reads well:{options}"
    )


def _preview(text: str) -> str:
    """The first few cells that an encoding makes a difference to."""
    cells = (cell for cell in re.split(r"[,;\t\n]", text[:2000]) if not cell.isascii())
    return ", ".join(dict.fromkeys(cells))[:50]
