from tests.files.conftest import command, write

__all__ = ["command", "write"]
