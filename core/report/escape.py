"""Names come from users' files and plugins. These keep them text in every output."""

import re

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
        "†": r"\dag{}",
        "−": "$-$",
    }
)


def plain(text: object) -> str:
    """One line, with control characters spelt out so that they cannot drive a terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], _BREAKS.sub(" ", str(text)))


def markdown(text: object) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", plain(text)).translate(_ENTITIES)


def latex(text: object) -> str:
    return plain(text).translate(_LATEX)
