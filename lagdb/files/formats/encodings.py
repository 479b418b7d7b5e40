"""From bytes to text. Only Unicode says what it is; a code page must be plain to see, or named."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress
from itertools import islice

from lagdb.errors import LagdbError
from lagdb.files.findings import some
from lagdb.files.questions import Choice, choice
from lagdb.files.values.cells import Ambiguous

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_RARE_PAGES = ("cp850", "mac_roman")
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", *_RARE_PAGES]
_CODE_PAGES += ["cp932", "gb18030", "cp950", "cp949"]
_ALPHABETS = {
    page: [set(letters) for letters in languages.split()]
    for page, languages in {
        "cp1252": "äöüß àâçéèêëîïôûùœ áéíóúñü áâãàçéêíóôõú àèéìòù åäöé æøåé",
        "cp1250": "ąćęłńóśźż áčďéěíňóřšťúůýž áéíóöőúüű ăâîşţ čćđšž",
        "cp1254": "çğ\u0131öşü",
    }.items()
}
_PUNCTUATION = re.compile(
    "[\xa0\u2013\u2014\u2018\u2019\u201c\u201d\u201e\u2026°€®\xd7]|(?<![^\\W\\d])[£§±µ¼½¾«»¿¡]"
    "|^(?:[Nn]|M|Sr|Dr)?[ºª]s?$|^[cdkm]?m[²³]$"
)
_JUMBLED = re.compile(r"[^\0-\x7f]{3}|^[^\0-\x7f]{2}$|[a-z][À-Þ]")
_LOOKALIKES = 3
"""How many pairs of a code page's bytes may pass for UTF-8 by chance."""

_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")


def decode(
    data: bytes, encoding: str | None, is_remembered: bool, headings_in: Callable[[str], int]
) -> tuple[str, tuple[str, ...]]:
    """Give the text, and a note if its encoding had to be inferred."""
    if known := _marked(data) or (not is_remembered and encoding) or _unmarked_utf16(data):
        return _decode_as(data, known), ()
    try:
        return data.decode(), ()
    except UnicodeDecodeError as error:
        stray = error.start
    # A remembered code page comes only now: it would garble a file that has since become UTF-8.
    if encoding:
        return _decode_as(data, encoding), ()
    words = [word for word in dict.fromkeys(_WORD.findall(data)) if not word.isascii()]
    if all(map(_is_western, words)):
        sample = b" ".join(words[:3])[:60]
        note = f"Read as Windows-1252, which gives {sample.decode('cp1252')!r}. If that is wrong, add --encoding."
        return data.decode("cp1252"), (note,)
    line = data.count(b"\n", 0, stray) + 1
    choices = [] if _is_damaged_utf8(data) else _choices(data, words, headings_in)
    remedy = ", or say which code page it is in" if choices else ", or correct that row"
    raise Ambiguous(f"Row {line} is not UTF-8. Save the file as CSV UTF-8{remedy}.", *choices)


def _is_damaged_utf8(data: bytes) -> bool:
    """Among much UTF-8, a stray byte is damage, and every code page would garble the rest."""
    letters = re.sub(r"[\0-\x7f]+", "", data.decode(errors="replace"))
    strays = letters.count("\ufffd")
    return len(letters) - strays > max(_LOOKALIKES, 2 * strays)


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:1000]
    if start.count(0) * 5 <= len(start):
        return None
    return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except LookupError:
        raise LagdbError(f"--encoding {encoding!r} is not known. Use a name such as cp1252 or shift_jis.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise LagdbError(f"Row {line} is not {encoding}. Check --encoding, or save the file as CSV UTF-8.") from None


def _is_western(word: bytes) -> bool:
    """Tell whether Windows-1252 makes it a word of one Western language. Other code pages' letters seldom do."""
    text = _PUNCTUATION.sub("", word.decode("cp1252", "replace"))
    return not _JUMBLED.search(text) and any(_accents(text) <= alphabet for alphabet in _ALPHABETS["cp1252"])


def _accents(text: str) -> set[str]:
    return {letter for letter in text.lower() if not letter.isascii()}


def _choices(data: bytes, words: list[bytes], headings_in: Callable[[str], int]) -> list[Choice]:
    """Show some cells as each code page that fits would read them, the likeliest first."""
    from charset_normalizer import from_bytes

    lines = list(islice((line for line in data.splitlines() if not line.isascii()), 200))
    cells = [cell for line in lines[:20] for cell in re.split(rb'[,;\t"]', line) if not cell.isascii()]
    likely = [match.encoding for match in from_bytes(b"\n".join(lines), cp_isolation=_CODE_PAGES)]
    pages = {}
    for page in dict.fromkeys([*likely, *_CODE_PAGES]):
        with suppress(UnicodeDecodeError):
            alphabets = _ALPHABETS.get("cp1252" if page in _RARE_PAGES else page, [set()])
            share = max(_share(words[:500], page, alphabet) for alphabet in alphabets)
            fit = (share, page == "cp1252") if share > 0.5 else (0, False)
            pages[page] = headings_in(data.decode(page)[:2000]), fit, page not in _RARE_PAGES
    return [
        choice(f"gives {some((cell.decode(page)[:40] for cell in dict.fromkeys(cells)), 3)}", encoding=page)
        for page in sorted(pages, key=pages.__getitem__, reverse=True)
    ]


def _share(words: list[bytes], page: str, alphabet: set[str]) -> float:
    """Give the share of words that a code page spells in one language's letters."""
    texts = (_PUNCTUATION.sub("", word.decode(page, "replace")) for word in words)
    return sum(_accents(text) <= alphabet and not _JUMBLED.search(text) for text in texts) / len(words)
