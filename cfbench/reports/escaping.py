"""Users' names stay text, wherever they are shown."""

import html
import re
import unicodedata

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's \\, a bracket or a star would be its argument
    "]": "{]}",
    "*": "{*}",
}
_LATEX |= {
    symbol: f"${command}$"
    for symbol, command in {
        "±": r"\pm",
        "−": "-",
        "×": r"\times",
        "≤": r"\leq",
        "≥": r"\geq",
        "≈": r"\approx",
        "→": r"\rightarrow",
        "∞": r"\infty",
        "√": r"\surd",
        "·": r"\cdot",
        "µ": r"\mu",
        "ℓ": r"\ell",
        "ς": r"\varsigma",
        "ο": "o",
    }.items()
} | {"–": "--", "—": "---", "ß": r"\ss{}", "ø": r"\o{}", "ł": r"\l{}"}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_GREEK_CAPITALS = "ΓΔΘΛΞΠΣΥΦΨΩ"  # LaTeX has no command for those that look like Latin letters
_MARKDOWN = re.compile(r"[\\`*_\[\]|~$!#]")


def terminal(text: str) -> str:
    """Spell out the control characters, which could move the cursor or start a line."""
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cf", "Cs", "Zl", "Zp") else c
        for c in text
    )


def spreadsheet(text: str) -> str:
    """Escape a text for a spreadsheet's cell.

    A leading apostrophe keeps a cell from being run as a formula.
    """
    text = terminal(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def markdown(text: str) -> str:
    return html.escape(_MARKDOWN.sub(r"\\\g<0>", terminal(text)), quote=False)


def latex(text: str) -> str:
    """Escape a text for LaTeX, in ASCII, which pdflatex takes without any package."""
    return "".join(map(_latex_character, unicodedata.normalize("NFC", terminal(text))))


def _latex_character(character: str) -> str:
    if character in _LATEX or character.isascii():
        return _LATEX.get(character, character)
    if "α" <= character <= "ω" or character in _GREEK_CAPITALS:
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.capitalize() if character.isupper() else name}$"
    letter, *marks = list(unicodedata.normalize("NFKD", character))
    if letter.isascii() and all(mark in _ACCENTS or mark.isascii() for mark in marks):
        text = _LATEX.get(letter, letter)
        for mark in marks:
            text = f"\\{_ACCENTS[mark]}{{{text}}}" if mark in _ACCENTS else text + latex(mark)
        return text
    return f"{{[}}U+{ord(character):04X}{{]}}"


def web(text: str) -> str:
    return html.escape(terminal(text))


def plot(text: str) -> str:
    """Escape a text for Matplotlib, which reads what lies between dollar signs as mathematics."""
    return terminal(text).replace("$", r"\$")
