"""The JSON Schema of scenario files."""

from typing import Any

from labctl.plan.schema import json_schema as lab_schema
from labctl.scenario.spec import ScenarioSpec
from labctl.tables import TABLES


def json_schema() -> dict[str, Any]:
    schema, lab = ScenarioSpec.model_json_schema(), lab_schema()
    schema["$defs"] |= lab.pop("$defs")
    dialect = lab.pop("$schema")
    schema["properties"]["lab"] = {"anyOf": [{"type": "string"}, lab]}
    expect = schema["$defs"]["ExpectSpec"]["properties"]
    expect["show"] = {"enum": list(TABLES)}
    for key in "messages", "absent":
        expect[key]["anyOf"].append({"$ref": "#/$defs/MessageSpec"})
    return {"$schema": dialect, **schema, "title": "Scenario", "patternProperties": {"^x-": {}}}
