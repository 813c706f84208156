"""Imported once by the process that the workbench forks its runs from, to fill the caches."""

import gc
import io
import multiprocessing
import os
from unittest import mock

import pyarrow.pandas_compat  # noqa: F401
from matplotlib.figure import Figure

from sparsebench.commands import run  # noqa: F401
from sparsebench.config import compose
from sparsebench.config.library import Library
from sparsebench.execution.machine import libraries
from sparsebench.report.output import html_page
from sparsebench.store.fingerprints import fingerprint
from sparsebench.trials import trial

compose.Composed(["trials=1", "solver=[a]"], Library())
fingerprint(trial.run_trials)
html_page._template()
libraries()
# One resource tracker for all runs. It need not say that it cleans up after those that are killed.
with mock.patch.dict(os.environ, PYTHONWARNINGS="ignore"):
    multiprocessing.get_context("loky").Lock()
figure = Figure()
figure.subplots()
for suffix in ("png", "pdf"):
    figure.savefig(io.BytesIO(), format=suffix)
gc.freeze()
