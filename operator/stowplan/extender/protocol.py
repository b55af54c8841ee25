"""The bodies of kube-scheduler's calls, as k8s.io/kube-scheduler/extender/v1 defines them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import filterfalse
from typing import Any

import msgspec

from stowplan.errors import InvalidInputError


class _Name(msgspec.Struct):
    name: str


class _Node(msgspec.Struct):
    metadata: _Name


class _NodeList(msgspec.Struct):
    items: list[msgspec.Raw] | None = None


class _Arguments(msgspec.Struct, rename="pascal"):
    pod: dict[str, Any]
    nodes: _NodeList | None = None
    node_names: list[str] | None = None


class _FilterResult(msgspec.Struct, rename="pascal"):
    nodes: _NodeList | None = None
    node_names: Sequence[str] | None = None
    failed_nodes: Mapping[str, str] = {}
    failed_and_unresolvable_nodes: Mapping[str, str] = {}
    error: str = ""


class _HostPriority(msgspec.Struct, rename="pascal", gc=False):
    host: str
    score: int


_decode_arguments = msgspec.json.Decoder(_Arguments).decode
_decode_node = msgspec.json.Decoder(_Node).decode


@dataclass(frozen=True, kw_only=True)
class Call:
    pod: dict[str, Any]
    candidates: list[str]
    whole_nodes: list[msgspec.Raw] | None
    """The candidates as they were sent, by a scheduler without `nodeCacheCapable`."""


def read_call(body: bytes) -> Call:
    try:
        asked = _decode_arguments(body)
        if asked.node_names is not None:
            return Call(pod=asked.pod, candidates=asked.node_names, whole_nodes=None)
        if asked.nodes is None:
            raise InvalidInputError("the body has neither Nodes nor NodeNames")
        nodes = asked.nodes.items or []
        names = [_decode_node(node).metadata.name for node in nodes]
        return Call(pod=asked.pod, candidates=names, whole_nodes=nodes)
    except (msgspec.DecodeError, RecursionError, UnicodeError) as error:
        raise InvalidInputError(f"the body is not an ExtenderArgs in JSON: {error}") from None


def filter_result(call: Call, refusals: Mapping[str, str]) -> bytes:
    """In the form in which the call gave its nodes."""
    result = _FilterResult(failed_nodes=refusals)
    if call.whole_nodes is None:
        result.node_names = list(filterfalse(refusals.__contains__, call.candidates))
    else:
        named = zip(call.candidates, call.whole_nodes, strict=True)
        result.nodes = _NodeList([node for name, node in named if name not in refusals])
    return msgspec.json.encode(result)


def priorities(call: Call, scores: Sequence[int]) -> bytes:
    return msgspec.json.encode(list(map(_HostPriority, call.candidates, scores)))
