"""Commands over every experiment: `preview`, `figures`, `reference` and `verify`."""

import contextlib
import json
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import joblib

from sparsebench.commands import shipping
from sparsebench.commands.forecast import Forecast
from sparsebench.commands.job import Job, announce, checked, fill, local_count, outline, publish
from sparsebench.config.compose import load_experiment
from sparsebench.config.library import BUILT_IN, PAPERS, Library
from sparsebench.config.overrides import Override, folder_name
from sparsebench.config.schema import Settings
from sparsebench.execution.progress import notify
from sparsebench.execution.sandbox import kept_between_runs
from sparsebench.report.claims.verdicts import describe
from sparsebench.report.output import reference
from sparsebench.report.output.console import print_failures
from sparsebench.report.output.figure_files import page_files
from sparsebench.report.output.html_page import SCRIPT, Section
from sparsebench.report.output.manifest import Folder
from sparsebench.report.output.run_folder import NEUTRAL, check_folder, stamp
from sparsebench.store.shards import Store
from sparsebench.store.sources import PACKAGE
from sparsebench.util.hashes import content_digest, digest

_PREVIEW_SHARE = 50


class _Outcome(NamedTuple):
    section: Section
    failures: int


def _stamp(job: Job) -> str:
    """Changes with anything that the job's folder follows from, and reads no row."""
    shards = job.store.holding({entry.cell.key for entry in job.plan})
    return stamp(job.experiment, job.plan, *(f"{p.name} {p.stat().st_mtime_ns}" for p in shards))


def _follows_from_keys(job: Job) -> bool:
    """Only rows can tell whether the user's code, or that of other keys, still stands."""
    settings = job.experiment.settings
    by_rows = settings.reuse != "same" or any(entry.reads.has_users for entry in job.plan)
    return not (by_rows or settings.recompute)


def _is_current(job: Job) -> bool:
    return _follows_from_keys(job) and Folder(job.folder).keep(_stamp(job)) is not None


def _installation() -> str:
    """A hash of this package with its configs, and of the versions of everything installed."""
    folders = (PACKAGE, BUILT_IN, PAPERS)
    packages = sorted(path.name for entry in sys.path for path in Path(entry).glob("*.dist-info"))
    return digest(sys.version, *map(content_digest, folders), *packages)


def _publish(job: Job, run: dict[str, Any]) -> _Outcome:
    run_data, section = publish(job, run)
    print_failures(run_data)
    return _Outcome(section, len(run_data.failures))


def self_contained(library: Library) -> list[str]:
    """The experiments that need no input from the user."""
    names = library.paths("experiment")
    return [name for name in names if "???" not in str(library.read("experiment", name))]


class _Campaign:
    """Runs over many experiments, each in a folder of its name."""

    def __init__(self, arguments: Sequence[str], library: Library) -> None:
        values = {override.key: override.value for override in map(Override.parse, arguments)}
        if "experiment" in values:
            raise ValueError("this command covers every experiment; drop it to run one")
        self.changes = [argument for argument in arguments if not argument.startswith(NEUTRAL)]
        default = Path("results", folder_name("all", self.changes) if self.changes else "")
        self.folder = Path(values.get("output_dir") or default).expanduser()
        self.arguments, self.library = arguments, library
        self.sections: dict[str, Section] = {}
        self.failures = 0
        self.started = time.monotonic()
        self.store = Store(values.get("store_dir") or Settings.store_dir)
        self.installation = _installation()

    def outline(self, name: str, extra: Sequence[str] = ()) -> Job:
        with _naming(name):
            arguments = [f"experiment={name}", *self.arguments, *extra]
            job = outline(load_experiment(arguments, self.library))
        return replace(job, folder=self.folder / name, report=self.folder)

    def check(self, job: Job) -> Job:
        if _is_current(job):
            return job
        with _naming(job.experiment.name):
            check_folder(job.folder, job.experiment, job.plan)
            return checked(job)

    def preview(self, full: Job) -> Job:
        """The first few of the same trials, or all of them if they are stored."""
        settings = full.experiment.settings
        trials = min(settings.trials, max(2, settings.trials // _PREVIEW_SHARE))
        if not full.missing or (trials == settings.trials and not settings.preview):
            return full
        fewer = [f"trials={trials}", *["until_decided=null"] * bool(settings.until_decided)]
        return self.check(self.outline(full.experiment.name, [*fewer, *settings.preview]))

    def run(self, title: str, jobs: Sequence[Job]) -> None:
        self.failures = 0
        self._draw([(job, fill(job)) for job in jobs if not job.missing])
        jobs = [job for job in jobs if job.missing]
        with contextlib.closing(Forecast(title, jobs)) as forecast, kept_between_runs():
            # Experiments share cells, so an earlier one may have done some of a later one's work.
            filled = [(job, fill(job, forecast.hear)) for job in map(Job.refreshed, jobs)]
        self._draw(filled)
        self.sections = dict(sorted(self.sections.items()))

    def _draw(self, filled: Sequence[tuple[Job, dict[str, Any]]]) -> None:
        """On every CPU, which is safe only while no trial is being timed."""
        if filled:
            count = min(local_count(filled[0][0].experiment.settings), len(filled))
            for outcome in joblib.Parallel(count)(joblib.delayed(_publish)(*f) for f in filled):
                self._keep(outcome)

    def _keep(self, outcome: _Outcome) -> None:
        self.sections[outcome.section.name] = outcome.section
        self.failures += outcome.failures

    def stamp(self) -> str:
        """Stands for the whole report without planning it, since that takes several seconds."""
        shards = (f"{path.name} {path.stat().st_mtime_ns}" for path in self.store.shards())
        return digest(self.installation, *map(str, self.library.folders), *self.arguments, *shards)

    def follows_from_stamp(self, job: Job) -> bool:
        """False if anything of the user's has a part in it."""
        own = self.library.folders or "${" in "".join(self.arguments)
        plain = job.store.folder == self.store.folder and not any(e.reads.inputs for e in job.plan)
        return plain and not own and _follows_from_keys(job)

    def unchanged(self) -> dict[str, Any] | None:
        """The summary of the last report, if nothing has changed since and its files are whole."""
        current = self.stamp()
        note = Folder(self.folder).keep(current)
        if note is None:
            return None
        names = json.loads(note)["experiments"]
        whole = all(Folder(self.folder / name).keep(current) is not None for name in names)
        return json.loads(note) if whole else None

    def report(self, finished: Sequence[Job]) -> None:
        """Write the page. Without `finished`, all of the jobs, it is a preview."""
        sections = list(self.sections.values())
        notice = "A preview, with few trials: `make figures` extends it. " * (not finished)
        notice += f"Overrides: {' '.join(self.changes)}" if self.changes else ""
        totals = describe([ruling for section in sections for ruling in section.rulings])
        with Folder(self.folder) as out:
            for name, data in page_files(self.folder, sections, notice):
                out.write(name, data)
            if finished and not self.failures:
                whole = self.stamp() if all(map(self.follows_from_stamp, finished)) else None
                for job in finished:
                    for known in filter(None, (_stamp(job), whole)):
                        Folder(job.folder).remember(known)
                if whole:
                    note = json.dumps({"experiments": list(self.sections), "totals": totals})
                    out.remember(whole, note=note)
        self.conclude("Report" if finished else "Preview", len(sections), totals)

    def conclude(self, kind: str, count: int, totals: str) -> None:
        minutes = (time.monotonic() - self.started) / 60
        page = self.folder / "index.html"
        print(
            f"{kind} of {count} experiments after {minutes:.1f} min: {page}\n{totals}", flush=True
        )


@contextlib.contextmanager
def _naming(experiment: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        raise ValueError(f"{experiment}: {error}") from None


def _build(
    arguments: Sequence[str], library: Library, complete: bool, needs_sections: bool = False
) -> _Campaign:
    campaign = _Campaign(arguments, library)
    Folder(campaign.folder).check(["index.html", SCRIPT])
    if not needs_sections and (last := campaign.unchanged()):
        notify("Every trial is stored, and every figure is up to date.")
        campaign.conclude("Report", len(last["experiments"]), last["totals"])
        return campaign
    full = [campaign.check(campaign.outline(name)) for name in self_contained(library)]
    first = [campaign.preview(job) for job in full]
    unfinished = [job for job, preview in zip(full, first, strict=True) if preview is not job]
    announce(full if complete else first)
    campaign.run("preview" if unfinished else "figures", first)
    campaign.report([] if unfinished else full)
    if complete and unfinished:
        failures = campaign.failures
        campaign.run("figures", [job.refreshed() for job in unfinished])
        campaign.failures = max(failures, campaign.failures)
        campaign.report(full)
    return campaign


def figures(arguments: Sequence[str], library: Library) -> int:
    return _build(arguments, library, complete=True).failures


def preview(arguments: Sequence[str], library: Library) -> int:
    return _build(arguments, library, complete=False).failures


def write_reference(arguments: Sequence[str], library: Library) -> int:
    if changes := _Campaign(arguments, library).changes:
        raise ValueError(f"the reference is the experiments as they stand; drop {changes[0]}")
    campaign = _build(arguments, library, complete=True, needs_sections=True)
    # Only a checkout's package is written to.
    if not campaign.failures and _ships_rows(library) and (PACKAGE.parent / "Makefile").is_file():
        shipping.refresh(campaign.outline(shipping.EXPERIMENT))
    if not campaign.failures:
        reference.write_reference(campaign.folder / "reference", list(campaign.sections.values()))
        print(f"Reference: {campaign.folder / 'reference'}")
    return campaign.failures


def verify(arguments: Sequence[str], library: Library) -> int:
    """Takes the overrides that `figures` took, to find its folder."""
    differing = reference.verify(Path("results/reference"), _Campaign(arguments, library).folder)
    if _ships_rows(library):
        differing += shipping.is_stale(_Campaign([], library).outline(shipping.EXPERIMENT))
    return differing


def _ships_rows(library: Library) -> bool:
    """Whether the experiments are the package's own, whose leaderboard ships."""
    return not library.folders and shipping.EXPERIMENT in self_contained(library)


# Each returns the number of things that failed.
COMMANDS: dict[str, Callable[[Sequence[str], Library], int]] = {
    "figures": figures,
    "preview": preview,
    "reference": write_reference,
    "verify": verify,
}
