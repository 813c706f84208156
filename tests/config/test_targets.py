"""`_target_` finds what Hydra's finds."""

import sys

import pytest
from hydra.utils import get_method

from sparsebench.config.targets import find_target

SOURCE = """
class Family:
    size = 3
    class Inner:
        @staticmethod
        def solve(A, y): ...
    @classmethod
    def fit(cls, A, y): ...
    def __call__(self, A, y): ...
    def bound(self, A, y): ...
member = Family()
"""


@pytest.fixture(autouse=True)
def module(tmp_path, monkeypatch):
    (tmp_path / "kin.py").write_text(SOURCE)
    (tmp_path / "needy.py").write_text("import kin.Family")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("kin", None)


@pytest.mark.parametrize("name", ["Family.fit", "Family.Inner.solve", "member", "member.bound"])
def test_a_target_may_be_inside_a_class_or_an_object(name):
    assert find_target(f"kin.{name}") == get_method(f"kin.{name}")


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ("kin.Family.fitt", r"kin\.Family: .*'fitt'.*fit"),
        ("kin.Family.size", r"kin\.Family: .*'size'"),
        ("kin.Famly.fit", r"cannot import kin\.Famly\.fit"),
        ("needy.Family.fit", r"cannot import needy\.Family\.fit"),
    ],
)
def test_a_wrong_target_is_named(target, words):
    with pytest.raises(ValueError, match=words):
        find_target(target)
