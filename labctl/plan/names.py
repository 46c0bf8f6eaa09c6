"""Names of labs, nodes and lightpaths, which become host names and file names."""

import re
import unicodedata

from labctl.errors import InputError
from labctl.files.text import quoted

MAX_NAME = 63
NAME_PATTERN = r"^[A-Za-z0-9_]([A-Za-z0-9_.-]*[A-Za-z0-9_])?$"
# Letters that Unicode does not take apart into a plain letter and an accent.
PLAIN_LETTERS = str.maketrans(
    dict(zip("øØłŁđĐðÐ\u0131", "oOlLdDdDi", strict=True))
    | {"ß": "ss", "æ": "ae", "Æ": "Ae", "œ": "oe", "Œ": "Oe", "þ": "th", "Þ": "Th"}
    | {"'": "", "\u2019": ""}
)


def make_name(text: str, fallback: str, limit: int = MAX_NAME) -> str:
    """The valid name that is nearest to any text."""
    if len(text) <= limit and re.fullmatch(NAME_PATTERN, text):
        return text
    letters = unicodedata.normalize("NFKD", text.translate(PLAIN_LETTERS))
    plain = "".join(c for c in letters if not unicodedata.combining(c))
    return "-".join(re.findall("[A-Za-z0-9_]+", plain))[:limit].rstrip("-") or fallback


def valid_name(name: str) -> str:
    if len(name) > MAX_NAME:
        raise ValueError(f"the name {quoted(name)} is longer than {MAX_NAME} characters.")
    if not re.fullmatch(NAME_PATTERN, name):
        nearest = make_name(name, "")
        raise ValueError(
            f"{quoted(name)} cannot be a name. Use ASCII letters, digits and _, with - and . inside"
            + (f', as in "{nearest}".' if nearest else ".")
        )
    return name


def check_lab_name(name: str) -> str:
    """Returns the name, or raises InputError."""
    try:
        return valid_name(name)
    except ValueError as error:
        raise InputError(f"lab name: {error}") from None
