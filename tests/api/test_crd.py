from pathlib import Path

from stowplan.api import parse_spec
from stowplan.api.crd import build_crd, render_crd

ROOT = build_crd()["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]


def fields_under(path, schema):
    for name, field in schema.get("items", schema).get("properties", {}).items():
        yield f"{path}.{name}", field
        yield from fields_under(f"{path}.{name}", field)


def defaults_of(schema):
    if "properties" not in schema:
        return schema["default"]
    fields = schema["properties"].items()
    return {name: defaults_of(field) for name, field in fields if "default" in field}


def test_the_committed_crd_is_current():
    committed = (Path(__file__).parents[2] / "manifests" / "crd.yaml").read_text()
    assert committed == render_crd(), "run: python -m stowplan.api.crd > manifests/crd.yaml"


def test_every_field_is_described_and_typed():
    for path, field in (*fields_under("spec", ROOT["spec"]), *fields_under("", ROOT["status"])):
        assert field.get("description"), path
        assert "type" in field or field["x-kubernetes-preserve-unknown-fields"], path


def test_the_api_servers_defaults_are_the_models():
    defaulted = defaults_of(ROOT["spec"])
    assert defaulted["usage"]["window"] == "7d"
    assert parse_spec(defaulted) == parse_spec({})
