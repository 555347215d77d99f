"""JSON and TOML documents."""

import collections
import json
import re
import tomllib
from collections.abc import Mapping
from typing import Any

import numpy as np

from uav_env.base.errors import InputError, NewerFormatError, excerpt
from uav_env.base.sizes import (
    BYTES_PER_JSON_ITEM,
    MAX_JSON_STRINGS,
    MAX_NESTING,
    MAX_TOML_BYTES,
    check_limit,
)

_STRING = r'"(?:[^"\\\n]++|\\.)*+"?'
_JSON_STRING = re.compile(_STRING.encode())
_TOML_STRING_OR_COMMENT = re.compile(rf"{_STRING}|'[^'\n]*+'?|#.*".encode())
_DEEP_TOML_KEY = re.compile(rb"(?:\.[\w \t-]++){%d}" % MAX_NESTING)
_NOT_PUNCTUATION = bytes(set(range(256)) - set(b"[]{},"))


def parse_json(text: str, max_bytes: int) -> Any:
    """The value of a JSON text. NaN and infinity pass, for validation to name their place."""
    check_json_size(text, max_bytes)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        found = excerpt(text[error.pos : error.pos + 20]) if error.pos < len(text) else "the end"
        raise InputError(
            f"line {error.lineno}, column {error.colno}: not valid JSON: "
            f"{error.msg.removesuffix(' at')} at {found}"
        ) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has thousands of digits") from None


def as_keys(document: object) -> dict[str, Any]:
    """A JSON value, if it is an object."""
    if not isinstance(document, dict):
        raise InputError("it must be a JSON object of keys, in { }")
    return document


def parse_toml(text: str) -> dict[str, Any]:
    """The keys of a TOML document."""
    check_limit("bytes of TOML", len(text), MAX_TOML_BYTES)
    bare = _TOML_STRING_OR_COMMENT.sub(b"s", text.encode())
    if _DEEP_TOML_KEY.search(bare):
        raise InputError(f"a key has too many levels of nesting: the limit is {MAX_NESTING}")
    _check_nesting(bare.translate(None, _NOT_PUNCTUATION))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {str(error)[:200]}") from None


def check_json_size(text: str, max_bytes: int) -> None:
    """Refuse what would parse into too much: three bytes, `[],`, take over sixty as a list."""
    check_limit("bytes", len(text), max_bytes)
    check_limit("strings", text.count('"') // 2, MAX_JSON_STRINGS)
    punctuation = _JSON_STRING.sub(b"", text.encode()).translate(None, _NOT_PUNCTUATION)
    items = sum(punctuation.count(mark) for mark in b",[{")
    check_limit("values and lists", items, max_bytes // BYTES_PER_JSON_ITEM)
    _check_nesting(punctuation)


def check_format(document: Mapping[str, Any], kind: str, newest: int) -> None:
    """Refuse a stored document whose `format` this version does not know."""
    version = document.get("format", 1)
    if type(version) not in (int, float) or version % 1 or version < 1:
        raise InputError(f"{kind} format must be a whole number from 1, not {excerpt(version)}")
    if version > newest:
        raise NewerFormatError(
            f"{kind} format {version} is newer than this uav-env reads (up to {newest}): upgrade it"
        )


def _check_nesting(punctuation: bytes) -> None:
    steps = punctuation.translate(bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff"), b",")
    # Well-formed text has a closing bracket for each opening one, and a parser stops at a surplus.
    steps = steps[: 2 * steps.count(1)]
    depth = np.frombuffer(steps, np.int8).cumsum(dtype=np.int32).max(initial=0)
    check_limit("levels of nesting", int(depth), MAX_NESTING)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = dict(pairs)
    if len(keys) < len(pairs):
        [(key, _)] = collections.Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key {excerpt(key)} is given twice")
    return keys
