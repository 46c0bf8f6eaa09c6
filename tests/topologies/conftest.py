from tests.files.cli import labctl  # noqa: F401
