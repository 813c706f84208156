"""Whatever a release offered is still there, and its runs give the same rows."""

import json

import pandas as pd
import pytest

from tests.released import record

RELEASES = sorted(path.parent for path in record.HERE.glob("*/interface.json"))


def recorded(release, stem):
    return json.loads((release / f"{stem}.json").read_text())


@pytest.fixture(scope="module")
def today():
    return record.interface()


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
class TestInterface:
    def test_every_call_that_worked_still_works(self, release, today):
        for name, promised in recorded(release, "interface")["functions"].items():
            parameters = today["functions"][name]
            for parameter, described in promised.items():
                # A parameter may gain a default, but not change one.
                assert described.items() <= parameters[parameter].items(), (name, parameter)
            ordered = [
                p for p, described in promised.items() if "POSITIONAL_OR" in described["kind"]
            ]
            assert list(parameters)[: len(ordered)] == ordered, name
            for parameter in set(parameters) - set(promised):
                described = parameters[parameter]
                assert "default" in described or "VAR" in described["kind"], (name, parameter)

    def test_names_flags_and_config_files_remain(self, release, today):
        for kind, names in recorded(release, "interface")["names"].items():
            assert set(names) <= set(today["names"][kind]), kind

    def test_config_keys_keep_their_defaults(self, release, today):
        for section, keys in recorded(release, "interface")["config keys"].items():
            assert keys.items() <= today["config keys"][section].items(), section


@pytest.mark.parametrize("name", record.RUNS)
def test_a_run_gives_the_released_files_columns_and_rows(name, tmp_path):
    found = record.golden(name, tmp_path)
    for promised in filter(None, (recorded(release, "runs").get(name) for release in RELEASES)):
        for part in ("files", "trials", "summary", "provenance"):
            assert set(promised[part]) <= set(found[part]), part
        # A solver that stops at a tolerance may stop a step apart on another BLAS.
        ours, theirs = pd.DataFrame(found["rows"]), pd.DataFrame(promised["rows"])
        # An experiment may gain a solver.
        ours = ours[ours["solver"].isin(theirs["solver"])].reset_index(drop=True)
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-3, atol=1e-7)
