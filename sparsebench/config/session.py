"""Calling Hydra: to compose a config, and to run a task as one job or as many."""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import hydra
import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from sparsebench.config.interpolation import escape_advice
from sparsebench.config.library import Library
from sparsebench.config.overrides import quoted, translate
from sparsebench.config.user_folder import search_path_entry
from sparsebench.util.messages import unknown

Task = Callable[[DictConfig], Any]
NO_SWEEPERS = (
    "only Hydra's basic sweeper is supported: list values with -m or `grid`, "
    "and tune a solver's option with `search`"
)


@contextlib.contextmanager
def _session() -> Iterator[Any]:
    """A Hydra of our own, beside any that the caller has, with its errors cut to their cause.

    `hydra.main` would take over the argument parser and the exit, and fails on Python 3.14.
    """
    shared, base = GlobalHydra.instance(), hydra.version.VersionBase.instance()
    previous = shared.hydra, base.version_base
    shared.hydra = None
    try:
        hydra.initialize_config_module("sparsebench.conf", "sparsebench", version_base="1.3")
        yield shared.hydra
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise ValueError(_cause(error)) from None
    finally:
        shared.hydra, base.version_base = previous


def _cause(error: Exception) -> str:
    if isinstance(error, MissingConfigException):
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        if group == "hydra/sweeper":
            return f"{group}={name}: {NO_SWEEPERS}"
        if group == "hydra/launcher" and (plugin := re.match("joblib|submitit", name)):
            return f"this launcher needs its plugin: pip install hydra-{plugin[0]}-launcher"
        if error.options:
            return unknown(group, name, error.options)
    cause = str(error).split("\n\n")[0].split("See https://")[0] or str(error.__cause__)
    return " ".join(cause.split()) + escape_advice(error.__cause__ or error)


def _overrides(arguments: Sequence[str], library: Library) -> list[str]:
    folders = ",".join(quoted(search_path_entry(folder)) for folder in library.folders)
    return [f"hydra.searchpath=[{folders}]"] * bool(folders) + translate(arguments)


def compose(arguments: Sequence[str], library: Library) -> DictConfig:
    """The merged config, with its `hydra` section."""
    try:
        with _session():
            return hydra.compose("config", _overrides(arguments, library), return_hydra_config=True)
    except ValueError as error:
        # Hydra would answer a misspelt key of its own with advice to add it.
        if not (wrong := re.match(r"Could not override '(hydra[^']*)\.([^'.]+)'", str(error))):
            raise
    parent, key = wrong.groups()
    others = [argument for argument in arguments if not argument.startswith(f"{parent}.{key}=")]
    section = (
        OmegaConf.select(compose(others, library), parent) if others != list(arguments) else None
    )
    raise ValueError(unknown(f"key of {parent}", key, map(str, section or ())))


def run(arguments: Sequence[str], library: Library, task: Task, logging: bool) -> Any:
    """What `task` returns as Hydra's one job."""
    with _session() as session:
        return session.run("config", task, _overrides(arguments, library), logging).return_value


def launch(arguments: Sequence[str], library: Library, task: Task, logging: bool) -> list[Any]:
    """Run `task` for each job through the chosen launcher, and return what each returned."""
    with _session() as session:
        batches = session.multirun("config", task, _overrides(arguments, library), logging)
    return [job.return_value for batch in batches for job in batch]
