"""Every form of data file, as the tools of the field write it."""

import gzip
import pickle
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from sparsebench.readers import table_numbers
from sparsebench.readers.arrays import read_array
from sparsebench.readers.cells import decode
from sparsebench.readers.text import TextTable

A = np.array([[1.5, -2.25, 0.0], [0.125, 4000.5, -6.0], [7.0, 0.0, 9.75], [-0.5, 2.0, 3.0]])
C = A + 1j * A[::-1]
CSV = "1.5,-2.25,0\n0.125,4000.5,-6\n7,0,9.75\n-0.5,2,3\n"
GERMAN = CSV.replace(",", ";").replace(".", ",")


def read_table(text, name):
    return table_numbers.read_table(TextTable(text), name)


def mat73(path, **variables):
    """As MATLAB's `save -v7.3` lays it out."""

    def pairs(values):
        if values.dtype.kind != "c":
            return values
        return np.rec.fromarrays([values.real, values.imag], names="real,imag")

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if scipy.sparse.issparse(value):
                node, value = file.create_group(name), value.tocsc()
                node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
                node["data"] = pairs(value.data)
                node["ir"], node["jc"] = value.indices.astype("u8"), value.indptr.astype("u8")
            else:
                node = file.create_dataset(name, data=pairs(value.T))
            node.attrs["MATLAB_class"] = np.bytes_("char" if value.dtype == "u2" else "double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def gzipped_market(path, array):
    with gzip.open(path, "wb") as file:
        scipy.io.mmwrite(file, array)


def plain_hdf5(path, array):
    with h5py.File(path, "w") as file:
        file["group/M"] = array


DENSE = {
    "v4.mat": lambda path, M: scipy.io.savemat(path, {"M": M}, format="4"),
    "v5.mat": lambda path, M: scipy.io.savemat(path, {"M": M, "k": 3, "about": "text"}),
    "v7.MAT": lambda path, M: scipy.io.savemat(path, {"M": M}, False, do_compression=True),
    "struct.mat": lambda path, M: scipy.io.savemat(path, {"Problem": {"M": M, "name": "text"}}),
    "v73.mat": lambda path, M: mat73(path, M=M, about=np.array([[104, 105]], "u2")),
    "a.mtx": scipy.io.mmwrite,
    "a.mtx.gz": gzipped_market,
}
SPARSE = DENSE | {"a.npz": scipy.sparse.save_npz}
DENSE |= {
    "a.npy": np.save,
    "fortran.npy": lambda path, M: np.save(path, np.asfortranarray(M)),
    "a.npz": lambda path, M: np.savez_compressed(path, M=M, about="text"),
    "a.h5": plain_hdf5,
    "a.txt": np.savetxt,
    "a.txt.gz": np.savetxt,
    "ascii.mat": np.savetxt,
    "a.tsv": lambda path, M: np.savetxt(path, M, delimiter="\t", header="made by a script"),
    "pandas.csv": lambda path, M: pd.DataFrame(M).to_csv(path),
    "pandas_no_index.csv": lambda path, M: pd.DataFrame(M).to_csv(path, index=False),
}


@pytest.mark.parametrize("matrix", [A, C], ids=["real", "complex"])
@pytest.mark.parametrize("name", DENSE)
def test_every_format_gives_the_authors_array(tmp_path, name, matrix):
    DENSE[name](tmp_path / name, matrix)
    assert_array_equal(read_array(str(tmp_path / name)), matrix, strict=True)


@pytest.mark.parametrize("matrix", [A, C], ids=["real", "complex"])
@pytest.mark.parametrize("name", SPARSE)
def test_a_sparse_matrix_stays_sparse_if_asked(tmp_path, name, matrix):
    SPARSE[name](tmp_path / name, scipy.sparse.csc_array(matrix))
    assert_array_equal(read_array(str(tmp_path / name), sparse=True).toarray(), matrix)
    assert_array_equal(read_array(str(tmp_path / name)), matrix, strict=True)


@pytest.mark.parametrize(
    "save", [scipy.io.savemat, lambda p, v: mat73(p, **v), lambda p, v: np.savez(p, **v)]
)
def test_several_variables(tmp_path, save):
    cube = np.arange(24, dtype="u1").reshape(2, 3, 4)
    with (path := tmp_path / "a:b.npz").open("wb"):
        save(path, {"Phi": A, "cube": cube})
    with pytest.raises(ValueError, match=r"several arrays: Phi \(4×3\), cube \(2×3×4\)"):
        read_array(str(path))
    with pytest.raises(ValueError, match=r"named 'phi'; it holds Phi"):
        read_array(f"{path}:phi")
    assert_array_equal(read_array(str(path), names=["A", "Phi"]), A)
    assert_array_equal(read_array(f"{path}:cube", names=["Phi"]), cube.astype(float), strict=True)


def numbered(text, first):
    return "".join(f"{first(i)},{line}\n" for i, line in enumerate(text.splitlines(), 1))


SAME = {
    "byte-order mark": CSV.encode("utf-8-sig"),
    "UTF-16": CSV.encode("utf-16"),
    "UTF-16 without a mark": CSV.encode("utf-16-be"),
    "code page": ("é,ü,ß\n" + CSV).encode("cp1252"),
    "CRLF": CSV.replace("\n", "\r\n"),
    "CR": CSV.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": GERMAN.replace(";", "  "),
    "Excel's separator line": "sep=;\n" + GERMAN,
    "header": "a,b,c\n" + CSV,
    "title": "Run 7; second try\n" + CSV,
    "title and header": "Results,,\n\na,b,c\n" + CSV,
    "title over spaces": "Run 7\n" + CSV.replace(",", " "),
    "index": ",a,b,c\n" + numbered(CSV, str),
    "named index": "id,a,b,c\n" + numbered(CSV, lambda i: 10 * i),
    "row labels": numbered(CSV, "sensor {}".format),
    "R's write.table": '"a" "b" "c"\n' + numbered(CSV, '"{}"'.format).replace(",", " "),
    "empty rows": "\n" + CSV.replace("\n", "\n,,\n\n"),
    "trailing separator": CSV.replace("\n", ",\n"),
    "quotes and padding": CSV.replace("1.5", '"1.5"').replace(",", ", "),
    "Fortran exponent and true minus": CSV.replace("1.5", "0.15D+01").replace("-", "−"),
    "comments": "# made today\n% by hand\n" + CSV,
}


@pytest.mark.parametrize("form", SAME)
def test_text_as_people_save_it(tmp_path, form):
    data = SAME[form]
    (tmp_path / "a.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    assert_array_equal(read_array(str(tmp_path / "a.csv")), A, strict=True)


@pytest.mark.parametrize(
    ("text", "name", "wanted"),
    [
        ("1+2i,3 - 4i\n-2.5j,(1e-1+1j)", None, [[1 + 2j, 3 - 4j], [-2.5j, 0.1 + 1j]]),
        ("1 + 2i\n3 - 4i", None, [[1 + 2j], [3 - 4j]]),
        ("1.5,2,3", None, [[1.5, 2, 3]]),
        ("y\n1\n2\n3", None, [[1], [2], [3]]),
        ("0\n0\n1.5", None, [[0], [0], [1.5]]),
        ("1,05\n2\n-3,5", None, [[1.05], [2], [-3.5]]),
        ("sep=;\n1,5\n2,5", None, [[1.5], [2.5]]),
        ("sep=,\n1,5\n2,5", None, [[1, 5], [2, 5]]),
        ("a,b\n1,5\n4,5", None, [[1, 5], [4, 5]]),
        ("True,False\nFalse,True", None, [[1, 0], [0, 1]]),
        ("a,b,c\n" + CSV, "b", A[:, 1:2]),
        ("# a,b,c\n" + CSV, "b..c", A[:, 1:]),
        (CSV, "..2", A[:, :2]),
        (numbered(CSV, str), "2..", A),
        ("y,train\n1.5,T\n2.5,F", "y", [[1.5], [2.5]]),
    ],
)
def test_columns_and_spellings(text, name, wanted):
    assert_array_equal(read_table(text, name), wanted)


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("a,b,c\n\n" + CSV.replace("4000.5", ""), None, r"row 4, column 2 \(b\) is empty"),
        (CSV.replace("-2.25", "oops"), None, "row 1, column 2 holds 'oops'"),
        (CSV.replace("1.5", "n/a"), None, "row 1, column 1 holds 'n/a'"),
        (CSV.replace("7", "#N/A"), None, "row 3, column 1 holds '#N/A'"),
        (CSV.replace("7", "nan"), None, "row 3, column 1 holds 'nan'"),
        (CSV.replace("7", "1_0"), None, "row 3, column 1 holds '1_0'"),
        (CSV.replace("-6", "(6)"), None, r"row 2, column 3 holds '\(6\)'"),
        (CSV.replace(",-6", ""), None, "row 2 has 2 cells, but others have 3"),
        (CSV.replace("-6", "-6,1"), None, "row 2 has 4 cells, but others have 3"),
        ("1.5\t\t2\n1\t2\t3\n1\t2\t3", None, "row 1, column 2 is empty"),
        ("1,5\n2,25", None, "two numbers or one with a decimal comma"),
        ("1,234;5\n6;7", None, "thousands separator"),
        ("1.234;5,5\n6;7", None, "use one decimal mark"),
        (numbered(CSV, str), None, r"FILE:2\.\. to drop it"),
        ("0,1,2\n3,4,5\n6,7,8", None, "could be a header or numbers"),
        ("age,b,c\n" + CSV, "ages", "did you mean 'age'"),
        (CSV, "4", "from 1 to 3"),
        ("a,b\n", None, "no numbers"),
        ("", None, "no numbers"),
    ],
)
def test_a_bad_or_ambiguous_table_is_refused_by_place(text, name, message):
    with pytest.raises(ValueError, match=message):
        read_table(text, name)


@given(
    matrix=arrays(
        st.sampled_from([float, complex]),
        st.tuples(st.integers(1, 5), st.integers(1, 5)),
        elements=st.floats(allow_nan=False, allow_infinity=False),
    ),
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " ."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    ending=st.sampled_from(["\n", "\r\n", "\n\n"]),
    extras=st.sets(st.sampled_from(["title", "header", "index"])),
)
def test_text_round_trip(matrix, dialect, encoding, ending, extras):
    delimiter, mark = dialect
    matrix = matrix + 1j * matrix[::-1] if matrix.dtype == complex else matrix
    rows = [[f"{v:.17e}".replace(".", mark).replace("j", "i") for v in row] for row in matrix]
    if extras & {"header", "index"}:
        rows.insert(0, [f"c{j}" for j in range(matrix.shape[1])])
    if "index" in extras:
        rows = [[str(i) if i else "index", *row] for i, row in enumerate(rows)]
    lines = ["Measured"] * ("title" in extras) + [delimiter.join(row) for row in rows]
    assert_array_equal(read_table(decode(ending.join(lines).encode(encoding)), None), matrix)


class Marker:
    """Unpickling one makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.pkl"])
def test_pickles_are_never_loaded(tmp_path, name):
    objects = np.array([Marker(tmp_path / "ran"), None])
    with (tmp_path / name).open("wb") as file:
        {"a.npy": np.save, "a.npz": np.savez}.get(name, lambda f, o: pickle.dump(o, f))(
            file, objects
        )
    with pytest.raises(ValueError, match="pickle"):
        read_array(str(tmp_path / name))
    assert not (tmp_path / "ran").exists()


def test_huge_headers_are_refused_before_allocation(tmp_path):
    side = 10**6
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (side, side)}
        np.lib.format.write_array_header_1_0(file, header)
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.write(tmp_path / "a.npy", "a.npy")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("a", (side, side), float, chunks=(10, 10))
    scipy.io.savemat(tmp_path / "a.mat", {"a": A})
    small, huge = (np.array(shape, "i4").tobytes() for shape in (A.shape, (side, side)))
    (tmp_path / "a.mat").write_bytes((tmp_path / "a.mat").read_bytes().replace(small, huge))
    banner = "%%MatrixMarket matrix {} real general\n"
    (tmp_path / "dense.mtx").write_text(banner.format("array") + f"{side} {side}\n")
    (tmp_path / "sparse.mtx").write_text(banner.format("coordinate") + f"{side} {side} {10**11}\n")
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="above the limit of 2 GiB"):
            read_array(str(path), sparse=True)


def test_the_file_limit_counts_unpacked_bytes(tmp_path, monkeypatch):
    monkeypatch.setenv("SPARSEBENCH_MAX_GIB", "1e-6")
    for name in ("a.txt", "a.txt.gz"):
        np.savetxt(tmp_path / name, np.ones(1000))
        with pytest.raises(ValueError, match=r"the file, .* is above the limit"):
            read_array(str(tmp_path / name))


@pytest.mark.parametrize("name", ["v5.mat", "v7.MAT", "v73.mat", "a.npy", "a.npz", "a.mtx.gz"])
def test_a_cut_file_is_refused_by_name(tmp_path, name):
    path = tmp_path / name
    DENSE[name](path, np.random.default_rng(0).random((9, 9)))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(ValueError, match=name):
        read_array(str(path))
