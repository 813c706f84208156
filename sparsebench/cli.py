"""The command line. Heavy imports wait until they are needed, so the listing is instant."""

import argparse
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from sparsebench import __version__
from sparsebench.commands.terminal import any_encoding
from sparsebench.config.library import GROUPS, Library, split_search_path
from sparsebench.execution.signals import STOPS, handling, interrupt
from sparsebench.util.messages import unknown

_USAGE = """\
  python -m sparsebench experiment=NAME [trials=50 seed=1 n_jobs=2 problem.k=13 output_dir=DIR]
  python -m sparsebench experiment=NAME 'solver=[omp,sp]' budget.sweeps=20
  python -m sparsebench -m experiment=NAME problem.L=2,5,10
  python -m sparsebench -m experiment=NAME problem.L=2,5,10 hydra/launcher=submitit_slurm
  python -m sparsebench collect experiment=NAME problem.L=2,5,10    from the store alone
  python -m sparsebench replay FOLDER solver=NAME trial=3 [--pdb]   one trial, in the foreground
  python -m sparsebench export FOLDER OUT.mat [k=5 trials=10]       its instances; or OUT.npz
  python -m sparsebench rerun FOLDER output_dir=NEW                 again, from the folder alone
  python -m sparsebench store [prune] [store_dir=DIR]               what the store holds
  python -m sparsebench preview | figures | reference | verify      every experiment"""
_CAMPAIGNS = ("preview", "figures", "reference", "verify")
_COMMANDS = (*_CAMPAIGNS, "collect", "store", "replay", "export", "rerun")
# Hydra's flags that we lack, with what to do instead.
_REFUSED_FLAGS = {
    ("--config-name", "-cn"): "choose a file with experiment=NAME",
    ("--config-path", "-cp"): "add your folder with --config-dir",
    ("--info", "-i"): "--cfg all prints the config, and no arguments lists the files",
    ("--shell-completion", "-sc"): "no arguments lists the names",
    ("--hydra-help",): "see --help, and docs/hydra.md",
    ("--experimental-rerun",): "run the same command again, and it resumes from the store",
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "sparsebench", usage="\n" + _USAGE, description="Without arguments, lists what can be run."
    )
    parser.add_argument("overrides", nargs="*", help="key=value, in Hydra's override grammar")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("-m", "--multirun", action="store_true", help="run a job for each value")
    mode.add_argument("-r", "--run", action="store_true", help="run once, whatever hydra.mode is")
    parser.add_argument("-cd", "--config-dir", help="a folder of your own configs")
    parser.add_argument("-c", "--cfg", choices=["job", "hydra", "all"], help="print the config")
    parser.add_argument("--resolve", action="store_true", help="with --cfg, resolve ${...}")
    parser.add_argument("-p", "--package", help="with --cfg, print only this part")
    parser.add_argument("--pdb", action="store_true", help="with replay, stop in the debugger")
    parser.add_argument("--version", action="version", version=__version__)
    return parser


def _list(library: Library) -> None:
    for group in GROUPS:
        described = library.describe(group)
        width = max(map(len, described))
        print(f"{group.capitalize()}s")
        print("".join(f"  {name:{width}}  {text}\n" for name, text in described.items()))
    print(f"Usage\n{_USAGE}")


def _run_command(arguments: argparse.Namespace, library: Library) -> int:
    word, *overrides = arguments.overrides
    if word in library.paths("experiment"):
        raise ValueError(f"to run an experiment, write experiment={word}")
    if word not in _COMMANDS:
        raise ValueError(unknown("command", word, _COMMANDS))
    if arguments.cfg or (arguments.multirun and word != "collect"):
        raise ValueError(f"{'--cfg' if arguments.cfg else '-m'} has no effect on {word}")
    if word == "collect":
        from sparsebench.commands.run import collect

        return collect(overrides, library)
    if word == "store":
        from sparsebench.commands.store import store

        return store(overrides, library)
    if word == "replay":
        from sparsebench.commands.replay import replay

        return replay(overrides, arguments.pdb)
    if word == "export":
        from sparsebench.commands.export import export

        return export(overrides)
    if word == "rerun":
        from sparsebench.commands.rerun import rerun

        return rerun(overrides)
    from sparsebench.commands.campaign import COMMANDS

    return COMMANDS[word](overrides, library)


def _parse(words: Sequence[str]) -> argparse.Namespace:
    for flags, advice in _REFUSED_FLAGS.items():
        for flag in {word.partition("=")[0] for word in words} & set(flags):
            raise ValueError(f"Hydra's {flag} is not supported: {advice}")
    arguments = _parser().parse_intermixed_args(words)
    if (arguments.resolve or arguments.package) and not arguments.cfg:
        raise ValueError(f"{'--resolve' if arguments.resolve else '--package'} needs --cfg")
    if arguments.pdb and arguments.overrides[:1] != ["replay"]:
        raise ValueError("--pdb stops in one trial: replay FOLDER solver=NAME trial=NUMBER --pdb")
    return arguments


def _dispatch(arguments: argparse.Namespace) -> int:
    """Returns the number of failed trials."""
    searched, arguments.overrides = split_search_path(arguments.overrides)
    library = Library([*filter(None, [arguments.config_dir]), *searched])
    if not arguments.overrides and not arguments.cfg:
        _list(library)
        return 0
    if arguments.overrides and arguments.overrides[0].isidentifier():
        return _run_command(arguments, library)
    from sparsebench.commands import run

    if arguments.cfg:
        shown = arguments.cfg, arguments.resolve, arguments.package
        return run.show_config(arguments.overrides, library, *shown)
    chosen = arguments.multirun or arguments.run
    return run.run(arguments.overrides, library, arguments.multirun if chosen else None)


@any_encoding()
def main(argv: Sequence[str] | None = None) -> NoReturn:
    try:
        arguments = _parse(sys.argv[1:] if argv is None else argv)
        with handling(interrupt, *STOPS):
            sys.exit(1 if _dispatch(arguments) else 0)
    except (ValueError, TypeError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt as interruption:
        print("Stopped. Finished trials are stored: run it again to resume.", file=sys.stderr)
        sys.exit(128 + (interruption.args[0] if interruption.args else signal.SIGINT))
