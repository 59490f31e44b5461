"""Names come from users' files and plugins. These keep them text in every output."""

import re
import unicodedata
from functools import cache

_BREAKS = re.compile("[\t\n\r\u2028\u2029]+")
# Control characters, direction overrides, and what UTF-8 or XML cannot hold.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
# An underscore between letters or digits is never emphasis, and is in most model names.
_MARKDOWN = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])|^[#=]|^[-+](?= |-)")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LATEX = str.maketrans(
    {
        **{symbol: f"\\{symbol}" for symbol in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row, these would be read as arguments of the line break before.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)
# Without packages pdflatex knows few other characters, so each becomes one of its own commands.
_WORDS = {
    "ß": "ss",
    "æ": "ae",
    "Æ": "AE",
    "œ": "oe",
    "Œ": "OE",
    "ø": "o",
    "Ø": "O",
    "ł": "l",
    "Ł": "L",
    "ı": "i",
    "†": "dag",
    "‡": "ddag",
    "§": "S",
    "£": "pounds",
    "€": "texteuro",
    "¥": "textyen",
    "°": "textdegree",
    "‰": "textperthousand",
    "©": "copyright",
    "–": "textendash",
    "—": "textemdash",
    "‘": "textquoteleft",
    "’": "textquoteright",
    "“": "textquotedblleft",
    "”": "textquotedblright",
}
_MATHS = {
    "±": "pm",
    "×": "times",
    "÷": "div",
    "·": "cdot",
    "≤": "leq",
    "≥": "geq",
    "≠": "neq",
    "≈": "approx",
    "∞": "infty",
    "→": "rightarrow",
    "←": "leftarrow",
    "↑": "uparrow",
    "↓": "downarrow",
    "∆": "Delta",
    "∑": "sum",
    "∂": "partial",
    "√": "surd",
    "∗": "ast",
    "ς": "varsigma",
    "λ": "lambda",
    "Λ": "Lambda",
    "•": "bullet",
    "′": "prime",
    **{c: unicodedata.name(c).split()[-1].lower() for c in "αβγδεζηθικμνξπρστυφχψω"},
    **{c: unicodedata.name(c).split()[-1].title() for c in "ΓΔΘΞΠΣΥΦΨΩ"},
}
_COMMANDS = {
    **{character: rf"\{name}{{}}" for character, name in _WORDS.items()},
    **{character: rf"$\{name}$" for character, name in _MATHS.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο⁄‐ĐđÐð", "ABEZHIKMNOPTXo/-DdDd", strict=True)),
    "−": "$-$",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0326\u0327",
        "`'^~=u.\"rHvcc", strict=True)
)  # fmt: skip
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}


def plain(text: object) -> str:
    """One line, with control characters spelt out so that they cannot drive a terminal."""
    text = str(text)
    if text.isprintable():
        return text
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], _BREAKS.sub(" ", text))


def markdown(text: object) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", plain(text)).translate(_ENTITIES)


def latex(text: object) -> str:
    escaped = unicodedata.normalize("NFC", plain(text)).translate(_LATEX)
    return re.sub(r"[^\x00-\x7f]", lambda found: _latex_character(found[0]), escaped)


@cache
def _latex_character(character: str) -> str:
    """One that cannot be set, as in Chinese, is shown by its code point."""
    if character in _COMMANDS:
        return _COMMANDS[character]
    parts = unicodedata.normalize("NFD", character)
    base, marks = parts[0], parts[1:]
    if marks and unicodedata.combining(marks[0]):
        text = latex(base)
        for mark in filter(_ACCENTS.__contains__, marks if base.isascii() else ()):
            text = rf"\{_ACCENTS[mark]}{{{text}}}"
        return text
    if (simple := unicodedata.normalize("NFKC", character)) != character:
        script = _SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0], "")
        return f"{script}{{{latex(simple)}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"
