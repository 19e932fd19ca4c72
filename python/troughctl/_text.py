"""Text as editors save it."""

import codecs
import re


def decode(content: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding is unknown, which is harmless in comments."""
    encoding = "utf-8-sig"
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text, guessed = content.decode(encoding), False
    except UnicodeDecodeError:
        text, guessed = content.decode("latin-1"), True
    return re.sub(r"\r\n?", "\n", text), guessed
