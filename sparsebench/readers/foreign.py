"""Formats that are not read, so that a refusal can name the format and the way out of it."""

import re

_AS_CSV = "save the numbers as CSV"
# What a file's first bytes match, what it is then, and what to do.
_FORMATS = (
    (rb"Octave-1-", "in Octave's binary format", "save it again with `save -v7`"),
    (rb"\x80[\x02-\x05]", "a pickle, which could run code", "save the array with numpy.save"),
    (
        rb"(?i).*\n[ \d]+\r?\n[rcpiq][surhz][ae] +\d+ +\d+ +\d+[ \d]*\r?\n *\(",
        "in the Rutherford-Boeing or Harwell-Boeing format",
        "SuiteSparse has the same matrix as .mat and as Matrix Market",
    ),
    (rb"(?s).{257}ustar[\0 ]", "a tar archive", "unpack it, and name the file in it"),
    (rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "packed with 7-Zip, RAR or Zstandard", "unpack it"),
    (rb"RD[XAB][23]\n|X\n\0\0\0", "in R's own format", "save it with write.csv"),
    (rb"ARROW1|FEA1", "a Feather or Arrow table", "save it as Parquet"),
    (rb"CDF[\x01\x02\x05]", "in NetCDF's classic format", "save it as NetCDF-4, which is HDF5"),
    (rb"SQLite format 3", "an SQLite database", _AS_CSV),
    (rb"\$FL[23]@|<stata_dta>", "a file of SPSS or Stata", _AS_CSV),
    (rb"SIMPLE  = ", "a FITS file", "save the array with numpy.save"),
    (rb"%PDF-", "a PDF document", _AS_CSV),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0", "an image", "save its pixels with numpy.save"),
    (rb"version https://git-lfs", "a Git LFS pointer", "get the data with `git lfs pull`"),
    (rb"(?i)\s*<(!doctype html|html)", "a web page", "download the raw file"),
    (rb'\s*(\[\s*[\[{]|\{\s*")', "JSON, or a printed array", _AS_CSV),
)


def refuse_foreign(head: bytes) -> None:
    for pattern, kind, advice in _FORMATS:
        if re.match(pattern, head):
            raise ValueError(f"it is {kind}; {advice}")
