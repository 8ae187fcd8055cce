"""Deciding whether bytes are text, and in which encoding."""

import codecs
import re

from wordclust_spark.errors import UserError

WESTERN = "cp1252"
SNIFFED_BYTES = 4096
RARE_STRAYS = 0.1  # Text in a code page of two bytes can be half valid UTF-8 by chance.
CODE_PAGES = [
    *(WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("iso8859_2", "iso8859_5", "iso8859_7", "koi8_r", "cp866", "mac_roman", "cp850"),
    *("cp932", "euc_jp", "gb18030", "big5", "cp949"),
]
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_BINARY_SIGNATURES = {
    b"%PDF-": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"\xd0\xcf\x11\xe0": "an office document",
    b"{\\rtf": "an RTF document",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!\x1a": "a RAR archive",
    b"SQLite format 3\0": "an SQLite database",
    b"\x89LZO\0": "packed with LZO",
    b"\x1f\x9d": "packed with `compress`",
    b"\xff\x06\0\0sNaPpY": "packed in snappy's framing",
    b"\x82SNAPPY\0": "packed in snappy-java's framing",
}
_ANY_SIGNATURE = re.compile(b"|".join(map(re.escape, _BYTE_ORDER_MARKS | _BINARY_SIGNATURES)))
_HADOOP_CONTAINER = re.compile(rb"SEQ[\x01-\x06]|RCF\x01")
_NOT_CONTROL = bytes([*range(9, 14), 27, *range(32, 256)])
_DECLARATION = re.compile(
    rb"""\s*<(?:\?xml[^>]*encoding|(?:.*?<)?meta[^>]*charset)\s*=\s*["']?([\w-]+)""", re.I | re.S
)
_HIGH_BYTES = bytes(range(128, 256))


def is_wide(encoding: str) -> bool:
    """Whether ASCII text looks different in this encoding, or it keeps a shift state."""
    return "a\n".encode(encoding)[-2:] != b"a\n" or "2022" in encoding or encoding == "utf-7"


def evident_encoding(head: bytes, name: str, named: str | None) -> str | None:
    """The encoding that the start of a file settles, if any. Refuses a binary file."""
    if signature := _ANY_SIGNATURE.match(head):
        if signature[0] in _BYTE_ORDER_MARKS:
            return _BYTE_ORDER_MARKS[signature[0]]
        raise UserError(
            f"{name} is {_BINARY_SIGNATURES[signature[0]]}, not text. Extract its text first, or "
            "leave it out with --exclude."
        )
    if _HADOOP_CONTAINER.match(head):
        raise UserError(
            f"{name} is a Hadoop SequenceFile or RCFile. Read its table with --table, or convert "
            "it in PySpark: sc.sequenceFile(PATH).values().saveAsTextFile(OUT)."
        )
    sample = head[:SNIFFED_BYTES]
    unmarked = _unmarked_utf16(sample)
    if named and is_wide(named):
        if codecs.lookup(named).name == "utf-16":  # That name leaves the byte order open.
            return unmarked or "utf-16-le"
        return named
    if unmarked is None and _looks_binary(sample):
        raise UserError(
            f"{name} is a binary file. Leave it out with --exclude or, if it is text, name its "
            "--encoding."
        )
    return unmarked


def _looks_binary(sample: bytes) -> bool:
    """Whether there are too many control bytes for text."""
    controls = len(sample.translate(None, _NOT_CONTROL))
    return controls > max(12, len(sample) // 16)


def _unmarked_utf16(head: bytes) -> str | None:
    """Detect UTF-16 without a byte order mark. Returns the encoding, or None.

    In UTF-16 the spaces and line ends alone put zeros on one side of the byte pairs.
    """
    if 0 not in head:
        return None
    even_zeros = head[::2].count(0)
    odd_zeros = head[1::2].count(0)
    fewer_zeros, more_zeros = sorted([even_zeros, odd_zeros])
    if more_zeros < max(2, len(head) // 25) or fewer_zeros > more_zeros // 10:
        return None
    encoding = "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    text = head.decode(encoding, "replace")
    has_spaces = any(space in text for space in " \n\r\t")
    is_readable = "".join(text.split()).isprintable() or more_zeros > len(head) // 3
    if is_readable and (has_spaces or text.isascii()):
        return encoding
    return None


def declared_encoding(head: bytes) -> str | None:
    """The encoding that an XML declaration or an HTML meta element names."""
    if match := _DECLARATION.match(head[:SNIFFED_BYTES]):
        try:
            encoding = codecs.lookup(match[1].decode()).name
            if not is_wide(encoding) and encoding not in ("utf-8", "ascii"):
                return WESTERN if encoding == "iso8859-1" else encoding  # As browsers read it.
        except LookupError:
            return None
    return None


def stray_share(sample: bytes) -> float:
    """Of the UTF-8 characters beyond ASCII and the bytes that form none, the latter's share."""
    decoder = codecs.getincrementaldecoder("utf-8")("ignore")
    text = decoder.decode(sample)
    valid = len(text) - len(text.encode("ascii", "ignore"))
    cut_off, _ = decoder.getstate()  # A sample may end inside a character.
    invalid = len(sample) - len(text.encode()) - (len(cut_off) if valid else 0)
    return invalid / max(1, valid + invalid)


def guess_code_page(sample: bytes, name: str) -> str:
    """The likeliest legacy encoding. Western European wins whenever it is about as likely."""
    for encoding in ("big5", "gb18030", "cp932"):  # Latin text with East Asian quotes and dashes.
        signs = re.sub(r"[\x00-\x7f]+", "", sample.decode(encoding, "replace"))
        if len(re.findall("[\u2010-\u2027]", signs)) > 0.8 * len(signs):
            return encoding
    high_bytes = len(sample) - len(sample.translate(None, _HIGH_BYTES))
    if high_bytes < len(sample) / 500:
        return WESTERN  # A few stray signs in ASCII text: too little to tell code pages apart.

    from charset_normalizer import __version__, from_bytes

    if __version__.startswith("2."):  # Some platforms bring it. It takes Shift JIS for Chinese.
        raise UserError(
            f"{name} is not UTF-8, and charset-normalizer {__version__} guesses too badly. "
            "Name the code page with --encoding, or install version 3."
        )
    lines = b"\n".join(line for line in sample.splitlines() if not line.isascii())[: 1 << 16]
    # A long sample ends at a space, so that no character of several bytes is cut in two.
    evidence = lines[: lines.rfind(b" ")] if len(lines) > 999 else lines
    matches = from_bytes(evidence, steps=20, cp_isolation=CODE_PAGES, preemptive_behaviour=False)
    best = matches.best()
    is_latin_script = high_bytes < len(re.findall(rb"[A-Za-z]", lines)) / 2
    if is_latin_script:
        if best is None or high_bytes < 10:
            return WESTERN
        for match in matches:
            is_close = match.chaos <= best.chaos + 0.02 and match.coherence >= best.coherence - 0.1
            if is_close and WESTERN in match.could_be_from_charset:
                return WESTERN
    if best is None:
        raise UserError(f"{name} is not UTF-8, and no code page fits it. Name one with --encoding.")
    return best.encoding
