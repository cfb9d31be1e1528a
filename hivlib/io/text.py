"""The one place that turns a user's file into text."""

import codecs
import os
import re
import warnings

from hivlib.errors import InputError

MAX_BYTES = 20_000_000

_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or an office document",
    b"\xd0\xcf\x11\xe0": "an old or password-protected office document (.xls, .doc)",
    b"%PDF-": "a PDF",
    b"\x1f\x8b": "a gzip archive",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
}


def read_text(path: str | os.PathLike[str]) -> str:
    """Return a file's text with ``\\n`` line ends and no byte-order mark."""
    return decode(read_bytes(path), os.fspath(path))


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Return a file's bytes, refusing one that is missing, empty or too large."""
    name = os.fspath(path)
    if os.path.isdir(name):
        raise InputError(f"{name} is a folder, not a file")
    try:
        with open(name, "rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', error)}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_BYTES / 1e6:g} MB")
    if not raw.strip():
        raise InputError(f"{name} is empty")
    return raw


def decode(raw: bytes, name: str, encoding: str | None = None) -> str:
    """Decode UTF-8, -16 or -32 as marked; other bytes are Windows-1252, with a warning."""
    for signature, kind in _NOT_TEXT.items():
        if raw.startswith(signature):
            raise InputError(f"{name} is {kind}, not text: unpack it or save it as plain text")
    encoding = encoding or _wide_encoding(raw)
    try:
        text = raw.decode(encoding) if encoding else _decode_narrow(raw, name)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try utf-8 or cp1252") from None
    except UnicodeError:
        raise InputError(f"{name} is not valid {encoding}: save it as UTF-8") from None
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:2000])) > 20:
        raise InputError(f"{name} is a binary file, not text")
    # A mark can also stand in the middle, where two files were joined.
    return re.sub("\r\r?\n|\r", "\n", text.replace("\ufeff", ""))


def _wide_encoding(raw: bytes) -> str | None:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"  # first, since its little-endian mark begins with UTF-16's
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Unmarked UTF-16 shows as a zero in every other byte.
    even, odd = raw[0:2000:2], raw[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def _decode_narrow(raw: bytes, name: str) -> str:
    # Byte by byte, since a file edited on two systems can hold both encodings.
    text = raw.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    first = stray.search(text)
    if first is None:
        return text
    line = text.count("\n", 0, first.start()) + 1
    warnings.warn(
        f"{name} is not UTF-8 (line {line}) and was read as Windows-1252; "
        "if names look wrong, save it as UTF-8",
        stacklevel=2,
    )
    windows = bytes(range(128, 256)).decode("cp1252", "replace")
    return text.translate({0xDC80 + offset: letter for offset, letter in enumerate(windows)})
