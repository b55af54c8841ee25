"""YAML and JSON files as plain data, refusing what would be misread."""

import json
import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from stowplan.errors import InvalidInputError
from stowplan.files.text import read_text

MAX_DEPTH = 100
MAX_ALIASED_VALUES = 1_000_000

Condense = Callable[[dict[str, Any]], object]

_TAG = "tag:yaml.org,2002:"
_TOO_DEEP = f"is nested more than {MAX_DEPTH} levels deep"
_WHITESPACE = re.compile(r"\s*")


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Reads `no`, `1:30`, `010` and dates as the text they are, where YAML 1.1 converts them."""

    yaml_implicit_resolvers: dict[str, Any] = {}  # noqa: RUF012 - PyYAML's own registry


for _kind, _pattern, _first_characters in (
    ("null", r"~|null|Null|NULL|", [*"~nN", ""]),
    ("bool", r"true|True|TRUE|false|False|FALSE", "tTfF"),
    ("int", r"[-+]?(0|[1-9][0-9]*)", "-+0123456789"),
    ("float", r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", "-+.0123456789"),
    ("float", r"[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)", "-+."),
    ("merge", r"<<", "<"),
):
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(f"({_pattern})$"), _first_characters)


def read_documents(path: Path, condense: Condense | None = None) -> list[Any]:
    """Every document that is not empty. The content decides the format, not the file's name.

    `condense` may replace each mapping of a JSON file as soon as it is read, to save memory.
    """
    text = read_text(path)
    try:
        documents = _load(text, condense, is_named_json=path.suffix.lower() == ".json")
    except RecursionError:
        raise InvalidInputError(_TOO_DEEP) from None
    except (ValueError, LookupError, AttributeError, TypeError) as error:
        # An endless integer, or a value that does not suit its explicit tag.
        raise InvalidInputError(f"holds a value that cannot be read: {error}") from None
    return [document for document in documents if document is not None]


def _load(text: str, condense: Condense | None, *, is_named_json: bool) -> list[Any]:
    if text.lstrip().startswith(("{", "[", "//", "/*")):
        try:
            return _load_json(text, condense)
        except json.JSONDecodeError as error:
            # Otherwise it may be YAML in flow style.
            if is_named_json:
                raise InvalidInputError(_explain_json(error)) from None
    try:
        _check_structure(text)
        return list(yaml.load_all(text, _Loader))
    except yaml.MarkedYAMLError as error:
        raise InvalidInputError(_explain(error, text)) from None
    except yaml.YAMLError as error:
        raise InvalidInputError(f"not YAML: {str(error).splitlines()[0]}") from None


def _explain_json(error: json.JSONDecodeError) -> str:
    cause = error.msg
    if error.doc.startswith(("//", "/*", "#"), error.pos):
        cause = "JSON has no comments; remove this one"
    elif error.doc[: error.pos].rstrip().endswith(",") and error.doc.startswith(
        ("}", "]"), error.pos
    ):
        cause = "remove the comma before the closing bracket"
    return f"line {error.lineno}: not JSON: {cause}"


def _explain(error: yaml.MarkedYAMLError, text: str) -> str:
    index = error.problem_mark.line if error.problem_mark else 0
    cause = " ".join(filter(None, (error.problem, error.context)))
    # The parser often stumbles one line after the character that misled it.
    nearby = "".join(text.split("\n")[max(index - 1, 0) : index + 1])
    for character, name in (("\t", "tab"), ("\xa0", "no-break space")):
        if character in nearby:
            cause += f"; replace the {name} here with spaces"
    return f"line {index + 1}: not YAML: {cause}"


def _load_json(text: str, condense: Condense | None) -> list[Any]:
    """One value or several in a row, as `kubectl get -o json >> file` leaves them."""
    decoder = json.JSONDecoder(object_pairs_hook=partial(_mapping_of_unique, condense))
    documents, position = [], 0
    while (space := _WHITESPACE.match(text, position)) and space.end() < len(text):
        document, position = decoder.raw_decode(text, space.end())
        documents.append(document)
    return documents


def _mapping_of_unique(condense: Condense | None, pairs: list[tuple[str, Any]]) -> object:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise InvalidInputError(f"the key {key!r} appears twice in one object; keep one")
    return condense(mapping) if condense else mapping


class _Collection:
    """A YAML mapping or sequence that is being read."""

    def __init__(self, start: yaml.CollectionStartEvent) -> None:
        self.anchor = start.anchor
        self.size = 1
        self._keys: set[str] = set()
        self._is_mapping = isinstance(start, yaml.MappingStartEvent)
        self._children = 0

    def add(self, child: Any, size: int) -> None:
        is_key = self._is_mapping and self._children % 2 == 0
        self._children += 1
        self.size += size
        if is_key and isinstance(child, yaml.ScalarEvent):
            if child.value in self._keys:
                line = child.start_mark.line + 1  # type: ignore[union-attr]
                raise InvalidInputError(
                    f"line {line}: the key {child.value!r} appears twice; keep one, "
                    "or put --- between documents"
                )
            self._keys.add(child.value)


def _check_structure(text: str) -> None:
    """PyYAML drops a repeated key, crashes on deep nesting and lets aliases multiply."""
    open_collections: list[_Collection] = []
    anchored_sizes: dict[str | None, int] = {}
    aliased_values = 0
    for event in yaml.parse(text, _Loader):
        size = 1
        if isinstance(event, yaml.CollectionStartEvent):
            open_collections.append(_Collection(event))
            if len(open_collections) > MAX_DEPTH:
                raise InvalidInputError(_TOO_DEEP)
            # Until it closes, an alias of it would be endless.
            anchored_sizes[event.anchor] = MAX_ALIASED_VALUES + 1
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            closed = open_collections.pop()
            size = anchored_sizes[closed.anchor] = closed.size
        elif isinstance(event, yaml.AliasEvent):
            size = anchored_sizes.get(event.anchor, 1)
            aliased_values += size
            if aliased_values > MAX_ALIASED_VALUES:
                raise InvalidInputError(f"aliases expand past {MAX_ALIASED_VALUES:,} values")
        if open_collections:
            open_collections[-1].add(event, size)
