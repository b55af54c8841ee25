import random
from contextlib import suppress

import pytest

from stowplan.errors import InvalidInputError
from stowplan.files import read_documents


@pytest.fixture
def read(tmp_path):
    def read(content, name="file.yaml"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_documents(path)

    return read


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings_and_line_endings_change_nothing(read, encoding, newline):
    text = "name: café\nreplicas: 3\n".replace("\n", newline)
    assert read(text.encode(encoding)) == [{"name": "café", "replicas": 3}]


def test_text_that_yaml_1_1_would_convert_stays_text(read):
    assert read("[no, 010, 1:30, 2026-01-01, 10, .5, true, ~]") == [
        ["no", "010", "1:30", "2026-01-01", 10, 0.5, True, None]
    ]


@pytest.mark.parametrize("text", ["---\na: 1\n---\n---\na: 2\n", '{"a": 1}\n\t{"a": 2}'])
def test_several_documents(read, text):
    assert read(text) == [{"a": 1}, {"a": 2}]


def test_a_merged_key_may_be_overridden(read):
    assert read("- &x {a: 1, b: 1}\n- {<<: *x, b: 2}")[0][1] == {"a": 1, "b": 2}


MULTIPLYING = "a0: &a0 [1]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 10}]\n" for n in range(9)
)
REFUSED = {
    "line 3: the key 'a' appears twice": "a: 1\nb: {a: 1}\na: 2",
    "the key 'a' appears twice": '{"a": 1, "a": 2}',
    "line 2: not YAML.*replace the tab": "a: 1\n\tb: 2",
    "line 2 is not UTF-8": "a: 1\nb: café".encode("cp1252"),
    "not a text file": b"PK\x03\x04\x00\x00",
    "nested more than": "a: " + "[" * 200 + "]" * 200,
    "levels deep": "[" * 50_000,
    "aliases expand": MULTIPLYING,
    "expand past": "&self {a: *self}",
    "cannot be read": "a: " + "9" * 5_000,
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_would_be_misread_is_refused(read, message):
    with pytest.raises(InvalidInputError, match=message):
        read(REFUSED[message])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": 1,\n"b": }', "line 2: not JSON"),
        ('// Saved in March\n{"a": 1}', "line 1: not JSON: JSON has no comments"),
        ('{"a": 1,\n}', "not JSON: .*comma"),
    ],
)
def test_broken_json_is_reported_as_json(read, text, message):
    with pytest.raises(InvalidInputError, match=message):
        read(text, "file.json")


def test_a_markdown_fence_is_passed_over_and_lines_keep_their_numbers(read):
    assert read("\n```yaml\na: 1\n```\n") == [{"a": 1}]
    with pytest.raises(InvalidInputError, match="line 4: the key"):
        read("\n```yaml\na: 1\na: 2\n```\n")


def test_random_text_is_read_or_refused(read):
    rng = random.Random(0)
    pieces = [*"{}[]:,-&*!|>'\"#?\n a1", ": ", "- ", "<<: ", "!!int ", "!!bool ", "!!timestamp "]
    readable = 0
    for _ in range(1_000):
        with suppress(InvalidInputError):
            read("".join(rng.choices(pieces, k=rng.randrange(8))))
            readable += 1
    assert 100 < readable < 900
