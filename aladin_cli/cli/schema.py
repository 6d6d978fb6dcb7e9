"""`aladin schema`."""

import json

from aladin_cli.reporting.text import show


def schema() -> None:
    """Print the JSON Schema of problem files, for editors."""
    from aladin_cli.inputs.yaml.spec import json_schema

    show(json.dumps(json_schema(), indent=2), verbatim=True)
