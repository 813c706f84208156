"""Which rows and columns of a table are its numbers, and how soon a huge file is refused."""

import re
import tarfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

from sparsebench.readers import arrays, cells, parquet, text
from sparsebench.readers.arrays import read_array, refuse_oversized
from tests.readers.test_files import CSV, A, numbered
from tests.readers.test_formats import FRAME, folder, problem, saved  # noqa: F401

SPACED = CSV.replace(",", " ")
SIGNS = np.array([[1.0, -1, 1, 1], [-1, -1, 1, -1], [1, 1, -1, 1]])
DAYS = pd.date_range("2024-02-27", periods=4)


def labelled(labels, rows=CSV, joint=","):
    return "".join(f"{a}{joint}{b}\n" for a, b in zip(labels, rows.splitlines(), strict=True))


def with_column(heading, values, place):
    frame = FRAME.copy()
    frame.insert(place, heading, values)
    return frame


GIVE_A = {
    **{name: f"{name},b,c\n{CSV}" for name in ("NO", "id", "index", "row", "VarName1")},
    "a title of two words": "Sensing matrix\n" + SPACED,
    "R's row names": labelled(['"4"', '"2"', '"1"', '"4.1"'], SPACED, " "),
    "R's row names and commas": labelled(['"40"', '"2"', '"17"', '"9"']),
    "R without quotes": "a b c\n" + labelled([40, 2, 17, 9], SPACED, " "),
    "shuffled numbers": "No,a,b,c\n" + labelled([40, 2, 17, 9]),
    "names that start with digits": labelled(["1a", "1b", "2a", "2b"]),
    "names that count": labelled(["1a", "2a", "3a", "4a"]),
    "an index whose labels recur": FRAME.set_axis([*"uuvv"]).to_csv(),
    "an index of times": FRAME.set_axis([0.0, 0.5, 1.5, 1.75]).to_csv(),
    "an index with units": FRAME.set_axis([f"{n} nm" for n in range(4)]).to_csv(),
    "dates": FRAME.set_axis(DAYS).rename_axis("day").to_csv(),
    "dates and numbered columns": pd.DataFrame(A, DAYS.rename("day")).to_csv(),
    "dates and no header": FRAME.set_axis(DAYS).to_csv(header=False),
    "times and tabs": FRAME.set_axis(DAYS + pd.Timedelta("90min"))
    .rename_axis("t")
    .to_csv(sep="\t"),
    "German dates": "Tag;a;b;c\n" + numbered(CSV, "0{}.03.2024".format).replace(",", ";"),
    "names and numbered columns": "gene,0,1,2\n" + numbered(CSV, "g{}".format),
    "units": "id,a,b,c\n,mg,,s\n" + numbered(CSV, lambda i: 10 * i),
    "a training flag": with_column("train", [*"TFTT"], 3).to_csv(index=False),
    "two lines in a cell": with_column("note", ["a\nb", "", "c", ""], 1).to_csv(index=False),
    "classes": with_column("species", [*"uvuv"], 3).to_csv(index=False),
    "a total": ",a,b,c\n" + numbered(CSV, str) + "Total,8.125,4000.25,6.75",
    "a rounded total": "a,b,c\n" + CSV + "Grand total:,4000.2,6.8",
    "a total with no label": "id,a,b,c\n" + numbered(CSV, str) + ",8.125,4000.25,6.75",
    "a total on top": "Sum,8.125,4000.25,6.75\n" + numbered(CSV, "s{}".format),
    "several statistics": pd.concat([FRAME, FRAME.agg(["mean", "std", "max"]).round(2)]).to_csv(),
}


@pytest.mark.parametrize("form", GIVE_A)
def test_only_what_is_no_data_is_left_out(form):
    assert_array_equal(read_array(saved(GIVE_A[form])), A)


@pytest.mark.parametrize("comments", ["# ", ""])
@pytest.mark.parametrize(
    "matrix",
    [np.c_[A, A[:, 0]], SIGNS, SIGNS + 1, np.c_[[34, 51, 47, 29], A]],
    ids=["real", "±1", "0, 2", "ages"],
)
def test_a_title_with_one_word_too_few_heads_no_index(matrix, comments):
    np.savetxt("a.txt", matrix, "%g", header="Gaussian sensing matrix", comments=comments)
    assert_array_equal(read_array("a.txt"), matrix)


@pytest.mark.parametrize(
    ("content", "name", "wanted"),
    [
        ("20.788\n-1.500\n3.142", "", [20.788, -1.5, 3.142]),
        ("a;y\n0.5;20.788\n0.25;1.234", ":y", [20.788, 1.234]),
        ('"x"\n"1" 0.5\n"2" -7\n"3" 2', "", [0.5, -7, 2]),
        ("Gewicht (kg)\n1,5\n2,25\n3", "", [1.5, 2.25, 3]),
        (pd.Series([0.5, 1, 2, 3], DAYS.rename("day")).to_csv(), "", [0.5, 1, 2, 3]),
        ("a,smokes\n1.5,Yes\n2.5,no", ":smokes", [1, 0]),
        ("y,a\nmg,s\n1.5,2\n2.5,3", ":y", [1.5, 2.5]),
        ("firm,y\nShell,1\nBP,2\nTotal,7", "", [1, 2, 7]),
    ],
)
def test_one_column(content, name, wanted):
    assert_array_equal(read_array(saved(content) + name), np.c_[wanted])


@pytest.mark.parametrize("save", ["to_csv", "to_parquet"])
@pytest.mark.parametrize("place", [0, 2])
@pytest.mark.parametrize(
    "values",
    [
        ["$1.50", "$2", "-$3.25", "$1,200"],
        ["1 kg", "500 g", "3 kg", "4 kg"],
        ["5mm", "6mm", "7mm", "8mm"],
        ["1,50 €", "2,00 €", "3,10 €", "4,20 €"],
        ["1/2", "3/4", "1/8", "5/8"],
        ["10A", "25A", "7A", "16A"],
        ["male", "female", "female", "male"],
        ["yes", "", "", "yes"],
    ],
    ids=lambda values: values[0],
)
def test_a_predictor_in_words_is_refused_by_name_with_a_way_round(values, place, save):
    getattr(with_column("p", values, place), save)("a", index=False)
    with pytest.raises(ValueError, match=rf"column {place + 1} \(p\)") as refusal:
        read_array("a")
    assert_array_equal(read_array("a" + re.search(r"FILE(:\S+)", str(refusal.value))[1]), A)


@pytest.mark.parametrize("save", ["to_csv", "to_parquet"])
@pytest.mark.parametrize(("yes", "no", "place"), [("yes", "no", 0), ("Y", "N", 1), ("T", "F", 3)])
def test_yes_and_no_are_1_and_0(yes, no, place, save, capsys):
    getattr(with_column("p", [yes, no, no, yes], place), save)("a", index=False)
    assert_array_equal(read_array("a"), np.insert(A, place, [1, 0, 0, 1], axis=1))
    assert f"for 1 and 0 in column {place + 1} (p)" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("NO,CO\n12,3\n7,4\n33,5", "could be an index or numbers"),
        (",b,c\n" + CSV, "could be an index or numbers"),
        ("NO,b,c\n" + CSV.replace("0.125", "<0.1"), r"column 1 \(NO\) holds '<0.1'"),
        (labelled("MFMI"), r"column 1 holds categories \(M, F, I\).*FILE:2..4"),
        ("a,smokes\n2,yes\n3,no\n4,NA", r"row 4, column 2 \(smokes\) holds 'NA'"),
        ("1.234\n567\n2.345", "thousands separator"),
        ("Results\n1,50\n2,5", "two numbers or one"),
        ("01.05.2020\n2.5\n3.5", "row 1 holds"),
    ],
)
def test_what_can_be_read_in_two_ways_is_refused(content, message):
    with pytest.raises(ValueError, match=message):
        read_array(saved(content))


@pytest.mark.parametrize("save", ["to_csv", "to_parquet"])
def test_a_and_y_lose_the_same_total_and_it_is_said(save, capsys):
    frame = pd.concat([FRAME.set_axis([*"pqrs"]), FRAME.sum().to_frame("Total").T])
    getattr(frame, save)("a")
    read = problem(A="a", y="a:c")
    assert_array_equal(np.c_[read.A, read.y], A)
    assert "left out row 6 ('Total" in capsys.readouterr().err
    getattr(frame, save)("b", index=False)
    assert len(read_array("b")) == 5
    assert "kept row 6, though it is the sum" in capsys.readouterr().err


def test_a_spreadsheets_serial_dates_are_kept_and_it_is_said(capsys):
    assert read_array(saved("date,a,b,c\n" + labelled(range(43835, 43839)))).shape == (4, 4)
    assert "kept column 1 (date)" in capsys.readouterr().err


def counted(monkeypatch, module, name):
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(1) or function(*given))
    return calls


def test_rows_are_not_split_again_for_each_column_of_words(monkeypatch):
    words = {f"w{j}": [f"cell {i} {j}" for i in range(4)] for j in range(200)}
    path = saved(FRAME.join(pd.DataFrame(words)).to_csv(index=False))
    splits = counted(monkeypatch, text, "split_cells")
    assert_array_equal(read_array(path), A)
    assert len(splits) < 50


def test_the_numbers_of_parquet_do_not_pass_through_text(monkeypatch):
    FRAME.to_parquet("a")
    monkeypatch.setattr(parquet.ParquetTable, "cells", None)
    assert_array_equal(read_array("a"), A)


@pytest.mark.parametrize("name", ["a.csv", "a.npy", "a.mtx"])
def test_a_huge_file_is_refused_from_a_small_part_of_it(name, monkeypatch):
    monkeypatch.setenv("SPARSEBENCH_MAX_GIB", str(8 * 200 * 300 / 2**30))
    save = {"a.npy": np.save, "a.mtx": scipy.io.mmwrite}.get(name, np.savetxt)
    save(name, np.ones((200, 300)))
    refuse_oversized(name)
    save(name, np.ones((220, 300)))
    monkeypatch.setattr(arrays, "decode", None)
    for read in (refuse_oversized, read_array):
        with pytest.raises(ValueError, match=f"{name}: .*above the limit"):
            read(name)
    monkeypatch.setattr(arrays, "decode", cells.decode)
    if name == "a.csv":
        refuse_oversized("a.csv:1..3")
        assert read_array("a.csv:1..3").shape == (220, 3)


def test_links_of_hdf5():
    with h5py.File("other.h5", "w") as file:
        file["M"] = 2 * A
    with h5py.File("a.h5", "w") as file:
        file["run/M"], file["other"] = A, h5py.ExternalLink("other.h5", "/")
        links = {
            "latest": "/run",
            "run/near": "M",
            "out": "/other/M",
            "lost": "/no",
            "ring": "/ring",
        }
        file.update({name: h5py.SoftLink(path) for name, path in links.items()})
    for name in ("", ":latest/M", ":run/near"):
        assert_array_equal(read_array(f"a.h5{name}"), A)
    for name, message in {"out": "the file other.h5", "lost": "nothing", "ring": "nothing"}.items():
        with pytest.raises(ValueError, match=message):
            read_array(f"a.h5:{name}")


def test_a_format_that_is_not_read_is_named():
    scipy.io.hb_write("a.rb", scipy.sparse.csc_array(A))
    with tarfile.open("a.tar.gz", "w:gz") as archive:
        archive.add("a.rb")
    Path("a.csv").write_text("version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 12\n")
    for name, kind in {"a.rb": "Rutherford-Boeing", "a.tar.gz": "tar", "a.csv": "Git LFS"}.items():
        with pytest.raises(ValueError, match=kind):
            read_array(name)
