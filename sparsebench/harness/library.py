"""Finding config files by name: the user's folders first, then those that ship."""

from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml

from sparsebench.core.names import unknown

BUILT_IN = Path(str(files("sparsebench.conf")))
PAPERS = Path(str(files("sparsebench.experiments")))
GROUPS = ("experiment", "problem", "solver", "budget")


def read_yaml(path: Path) -> dict[str, Any]:
    from omegaconf import OmegaConf

    try:
        # As bytes, so that the parser honours a byte-order mark.
        with path.open("rb") as file:
            content = OmegaConf.to_container(OmegaConf.load(file))
    except (yaml.YAMLError, OSError) as error:
        raise ValueError(f"cannot read {path}: {' '.join(str(error).split())}") from None
    if not isinstance(content, dict):
        raise ValueError(f"{path} must hold `key: value` lines")
    return {str(key): value for key, value in content.items()}


def read_paper(name: str) -> dict[str, Any]:
    """A paper's citation, published numbers and our departures."""
    known = [path.stem for path in PAPERS.glob("*.yaml")]
    if name not in known:
        raise ValueError(unknown("paper", name, known))
    return read_yaml(PAPERS / f"{name}.yaml")


class Library:
    def __init__(self, folders: Sequence[str | Path] = ()) -> None:
        self.folders = [Path(folder).resolve() for folder in folders]
        for folder in self.folders:
            if not folder.is_dir():
                raise ValueError(f"--config-dir: there is no folder {folder}")

    def paths(self, group: str) -> dict[str, Path]:
        roots = [BUILT_IN, *reversed(self.folders)]
        return dict(sorted({p.stem: p for r in roots for p in (r / group).glob("*.yaml")}.items()))

    def path(self, group: str, name: str) -> Path:
        paths = self.paths(group)
        if name not in paths:
            raise ValueError(unknown(group, name, paths))
        return paths[name]

    def read(self, group: str, name: str) -> dict[str, Any]:
        return read_yaml(self.path(group, name))

    def replaces_built_in(self, group: str, name: str) -> bool:
        built_in = BUILT_IN / group / f"{name}.yaml"
        return built_in.is_file() and not self.path(group, name).samefile(built_in)

    def describe(self, group: str) -> dict[str, str]:
        """Each file's first comment line, which by convention says what it is."""
        described = {}
        for name, path in self.paths(group).items():
            lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()[:2]
            comments = [line[1:].strip() for line in lines if line[:1] == "#"]
            described[name] = next((c for c in comments if not c.startswith("@package")), "")
        return described
