"""JSON text to Python values.

orjson does nearly all of it. It holds the GIL while it runs, so a large text is parsed in
pieces, between which other threads get their turn.
"""

import codecs
import json
from typing import Any

import orjson

from estimator.errors import InputError
from estimator.spelling.json_outline import Cut, scan

PIECE_BYTES = 128 * 1024
_CLOSING = bytes.maketrans(b"[{", b"]}")
_Text = bytes | bytearray


class JsonLimits:
    """These limits only keep the parsers' recursion and memory finite."""

    max_json_depth = 200
    max_json_values = 2**31

    def setting(self, name: str, divisor: int = 1) -> str:
        """What a refusal adds after a limit, to tell where it is set."""
        return ""


class JsonError(InputError):
    """A text that is malformed, or over a limit."""

    def __init__(self, field: str, message: str, is_over_limit: bool = False) -> None:
        super().__init__(field, message)
        self.is_over_limit = is_over_limit


class _MalformedError(ValueError):
    def __init__(self, reason: str, position: int | None = None) -> None:
        super().__init__(reason)
        self.position = position


def parse_json(
    raw: _Text, limits: JsonLimits, field: str = "body", piece_bytes: int = PIECE_BYTES
) -> Any:
    """Takes UTF-8, -16 or -32, and NaN or Infinity, which the fields then refuse by name."""
    text = raw
    try:
        text = _as_utf8(raw)
        if len(text) <= piece_bytes and _is_plainly_within_limits(text, limits):
            return _parse(text)
        return _parse_in_pieces(text, _checked_cuts(text, limits, field, piece_bytes))
    except UnicodeError:
        reason = "It holds bytes or escapes that are not Unicode text. Save it as UTF-8"
    except _MalformedError as error:
        reason = f"{error}{_place(text, error.position)}" if text.strip() else "It is empty"
    raise JsonError(field, f"This is not valid JSON. {reason}.")


def _as_utf8(raw: _Text) -> _Text:
    encoding = json.detect_encoding(bytes(raw[:4]))
    if encoding == "utf-8":
        return raw
    blocks = (bytes(raw[start : start + PIECE_BYTES]) for start in range(0, len(raw), PIECE_BYTES))
    text = bytearray()
    for block in codecs.iterdecode(blocks, encoding):
        text += block.encode()
    return text


def _is_plainly_within_limits(text: _Text, limits: JsonLimits) -> bool:
    brackets = text.count(b"[") + text.count(b"{")
    return brackets <= limits.max_json_depth and len(text) <= limits.max_json_values


def _checked_cuts(text: _Text, limits: JsonLimits, field: str, piece_bytes: int) -> list[Cut]:
    cuts, values = [], 0
    for window in scan(text, piece_bytes, limits.max_json_depth):
        values += window.values
        if window.deepest > limits.max_json_depth:
            message = (
                f"The JSON nests deeper than {limits.max_json_depth} levels"
                f"{limits.setting('max_json_depth')}. Remove the extra brackets."
            )
            raise JsonError(field, message, is_over_limit=True)
        if values > limits.max_json_values:
            message = (
                f"The JSON holds more than {limits.max_json_values:,} values"
                f"{limits.setting('max_json_values')}. Send fewer samples, or send them as base64."
            )
            raise JsonError(field, message, is_over_limit=True)
        if window.cut:
            cuts.append(window.cut)
    return cuts[1:]  # The first window's cut would only split off its first value.


def _parse_in_pieces(text: _Text, cuts: list[Cut]) -> Any:
    """Close the open brackets at each cut, reopen them in the next piece, and join the values."""
    document, previous = None, Cut(-1, b"")
    for cut in [*cuts, Cut(len(text), b"")]:
        # An object that goes on in a nested value needs a key for it; `_join` drops that key.
        opening = previous.brackets[:-1].replace(b"{", b'{"":') + previous.brackets[-1:]
        closing = cut.brackets[::-1].translate(_CLOSING)
        start = previous.position + 1
        try:
            piece = _parse(opening + text[start : cut.position] + closing)
        except _MalformedError as error:
            if error.position is not None:
                error.position += start - len(opening)
            raise
        if previous.brackets:
            _join(document, piece, previous)
        else:
            document = piece
        previous = cut
    return document


def _join(left: Any, right: Any, cut: Cut, level: int = 1) -> None:
    if level < len(cut.brackets):
        if isinstance(left, list):
            _join(left[-1], right.pop(0), cut, level + 1)
        else:
            _join(next(reversed(left.values())), right.pop(""), cut, level + 1)
    elif not (left and right):
        raise _MalformedError("There is a comma too many", cut.position)
    if isinstance(left, list):
        left.extend(right)
    else:
        _add_members(left, right.items())


def _parse(text: _Text) -> Any:
    try:
        value = orjson.loads(text)
    except orjson.JSONDecodeError:
        return _parse_carefully(text)
    # orjson keeps the last of a repeated key. Each key has a colon, so the counts then differ.
    return value if _count_keys(value) == text.count(b":") else _parse_carefully(text)


def _count_keys(value: Any) -> int:
    """It may count too few, but never too many: only a list that starts with an object is read."""
    if type(value) is dict:
        return len(value) + sum(map(_count_keys, value.values()))
    if type(value) is list and value and type(value[0]) is dict:
        return sum(map(_count_keys, value))
    return 0


def _parse_carefully(text: _Text) -> Any:
    """The standard parser is slower, but knows NaN, shows repeated keys and explains itself."""
    decoded = text.decode()
    try:
        value = json.loads(
            decoded, object_pairs_hook=lambda pairs: _add_members({}, pairs), parse_int=_integer
        )
    except json.JSONDecodeError as error:
        reason = error.msg.removesuffix(" at").removesuffix(" starting")
        raise _MalformedError(reason, len(decoded[: error.pos].encode())) from None
    if "\\ud" in decoded or "\\uD" in decoded:
        json.dumps(value, ensure_ascii=False).encode()  # Raises for half of a surrogate pair.
    return value


def _integer(digits: str) -> int | float:
    """As in orjson, an integer beyond 64 bits becomes a float."""
    if len(digits) <= 20 and -(2**63) <= (number := int(digits)) < 2**64:
        return number
    return float(digits)


def _add_members(members: dict[str, Any], pairs: Any) -> dict[str, Any]:
    for key, value in pairs:
        if key in members:
            raise _MalformedError(f"The key {key[:80]!r} is repeated; give it once")
        members[key] = value
    return members


def _place(text: _Text, position: int | None) -> str:
    if position is None:
        return ""
    line, line_start = text.count(b"\n", 0, position) + 1, text.rfind(b"\n", 0, position)
    return f" at line {line}, column {position - line_start}"
