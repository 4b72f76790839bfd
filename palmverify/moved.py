"""Keeps released import paths working after a module has moved.

A folder that a module left has a `moved.toml`, with a line `old_name = "palmverify.new.path"` for it. A
module that was split gives a list of paths. The table is read only when an import would fail otherwise.
"""

import sys
import tomllib
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType


class MovedModules(MetaPathFinder, Loader):
    """Finds a module of this package under its old name."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith("palmverify."):
            return None
        for table in (Path(folder, "moved.toml") for folder in path or ()):
            if table.is_file() and (homes := tomllib.loads(table.read_text()).get(name.rpartition(".")[2])):
                return ModuleSpec(name, self, loader_state=homes)
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes = module.__spec__.loader_state if module.__spec__ else []
        if isinstance(homes, str):
            sys.modules[module.__name__] = import_module(homes)
            return
        for home in map(import_module, reversed(homes)):
            vars(module).update({name: value for name, value in vars(home).items() if name[:2] != "__"})
