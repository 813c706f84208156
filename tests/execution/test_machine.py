"""Processors get names that keep their times apart. All but this machine's are mocks."""

from pathlib import Path

import pytest

from sparsebench.execution import machine


def arm(*parts):
    return "".join(
        f"processor\t: {n}\nBogoMIPS\t: 50.00\nCPU implementer\t: 0x41\nCPU architecture: 8\n"
        f"CPU variant\t: 0x3\nCPU part\t: {part}\nCPU revision\t: 1\n\n"
        for n, part in enumerate(parts)
    )


X86 = "processor\t: 0\ncpu family\t: 6\nmodel\t\t: 85\nmodel name\t: Xeon\ncpu MHz\t\t: 2.1\n\n"


@pytest.mark.parametrize(
    ("cpuinfo", "name"),
    [
        (X86 * 2, "Xeon (family 6, model 85)"),
        (arm("0xd0c", "0xd0c"), "ARM (implementer 0x41, part 0xd0c)"),
        (arm("0xd40"), "ARM (implementer 0x41, part 0xd40)"),
        (
            arm("0xd05", "0xd0b"),
            "ARM (implementer 0x41, part 0xd05) and ARM (implementer 0x41, part 0xd0b)",
        ),
        ("processor\t: 0\ncpu\t\t: POWER9\n\nmodel\t\t: 8335\n", "POWER9"),
        ("", "Apple M2"),
    ],
)
def test_a_processor_is_named_by_its_model(monkeypatch, cpuinfo, name):
    monkeypatch.setattr(Path, "read_text", lambda path: cpuinfo)
    monkeypatch.setattr(machine.platform, "system", lambda: "Linux" if cpuinfo else "Darwin")
    monkeypatch.setattr(machine.subprocess, "check_output", lambda *a, **k: "Apple M2\n")
    assert machine.cpu_name() == name
