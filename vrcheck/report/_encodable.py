"""Text for an output that cannot hold every character, such as a pipe on Windows."""

import re
import unicodedata

_SIGNS = {"−": "-", "–": "-", "—": "-", "±": "+/-", "×": "x", "·": "*", "→": "->"}
_SIGNS |= {"≤": "<=", "≥": ">=", "≈": "~", "√": "sqrt ", "∞": "inf", "∫": "integral of "}
_PIECE = re.compile(r"(?P<power>[⁻⁰¹²³⁴-⁹]+)|(?P<index>[₀-₉]+)|[^\x00-\x7f]")


def encodable(text: str, encoding: str) -> str:
    """``text``, with whatever the encoding lacks spelled in ASCII."""

    def spelled(piece: re.Match[str]) -> str:
        if all(character.encode(encoding, "ignore") for character in piece[0]):
            return piece[0]
        mark = "^" if piece["power"] else "_" if piece["index"] else ""
        return mark + "".join(map(_in_ascii, unicodedata.normalize("NFKC", piece[0])))

    return _PIECE.sub(spelled, text)


def _in_ascii(character: str) -> str:
    if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(character, "")):
        return greek[2].title() if greek[1] == "CAPITAL" else greek[2].lower()
    return _SIGNS.get(character) or character.encode("ascii", "backslashreplace").decode()
