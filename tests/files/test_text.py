import bz2
import contextlib
import gzip
import io
import lzma
import math
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chebrearr.common.errors import InputError
from chebrearr.files.draws import read_draws
from chebrearr.files.table import read_table
from chebrearr.files.text.decoding import BLOCK_CHARACTERS

VALUES = [1.5, -2.25, 0.003]


def source(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def read(content, **options):
    return read_draws(source(content), **options)


@pytest.mark.parametrize(
    "content",
    [
        "1.5\n-2.25\n0.003\n",
        "1.5\r-2.25\r\n0.003",
        "\n  1.5 \n\n\t-2.25\n \n.003\n\n\x1a",
        "1.5 -2.25 0.003",
        "1.5, -2.25, 0.003,\n",
        "1.5;-2.25\n0.003\n",
        "1,5 -2,25 0,003\n",
        "1,5\n-2,25\n0,003\n",
        "+1.5D0\n−2.25\n3.0d-3\n",
        '"1.5"\n"-2.25"\n"0.003"\n',
        '"1,5"\n"-2,25"\n"0,003"\n',
        "１．５\n-2.25\n0.003\n",
        "# 3 draws, seed 1\n1.5 # first\n% more\n-2.25\n#7\n0.003\n",
        "```\n1.5\n-2.25\n0.003\n```\n",
        "x\n1.5\n-2.25\n0.003\n",
        "Sample 1\n1.5\n-2.25\n0.003\n",
        "Draws of run 7, seed 12\nvalue\n1.5\n-2.25\n0.003\n",
        "Draws\n\nvalue\n(kg)\n1.5\n-2.25\n0.003\n",
        'Draws\n""\nx\n1.5\n-2.25\n0.003\n',
        "Draws\n1.5 -2.25 0.003\n",
        "1.5,\n-2.25,\n0.003,\n",
        "a,1.5\nb,-2.25\nc,0.003\n",
        "day,v\n2024-01-02,1.5\n2024-01-03,-2.25\n2024-01-04,0.003\n",
        ",0\n0,1.5\n1,-2.25\n2,0.003\n",
        '"v"\n"1" 1.5\n"2" -2.25\n"3" 0.003\n',
    ],
)
def test_files_that_need_no_option(content):
    assert read(content).values.tolist() == VALUES


@pytest.mark.parametrize(
    "content",
    [
        "id,Mass\n1,1.5\n2,-2.25\n3,0.003\n",
        "id\tMASS \n1\t1.5\n2\t-2.25\n3\t0.003\n",
        "id\t\tmass\n1\t1.5\n2\t\t\t-2.25\n3\t0.003\n",
        "id;mass\n1;1,5\n2;-2,25\n3;0,003\n;\n",
        "sep=;\nid;mass\n1;1,5\n2;-2,25\n3;0,003\n",
        "id|mass\n1|1.5\n2|-2.25\n3|0.003\n",
        'id,mass\n1,"1,5"\n2,"-2,25"\n3,"0,003"\n',
        "id,mass\n1,1.5,\n2,-2.25,\n3,0.003,\n",
        "  id    mass\n  --   -----\n   1     1.5\n   2   -2.25\n   3   0.003\n",
        "full name   mass\nAda L       1.5\nBo C D      -2.25\nCy          0.003\n",
        "# id mass\n1 1.5\n2 -2.25\n3 0.003\n",
        'note,mass\n"a,\n1,2",1.5\n5" disk,-2.25\n"say ""b""" , 0.003\n',
        "note,mass\na;1;b,1.5\nc;2;d,-2.25\ne;3;f,0.003\n",
        "Title,,\n,,\nid,note,mass\n,,kg\n1,a,1.5\n2,b,-2.25\n3,c,0.003\n",
        "Rows,3\nBy,Ada\n\nid,mass\n1,1.5\n2,-2.25\n3,0.003\n",
        "Rows: 3\nSeed,7\nid,note,mass\n1,a,1.5\n2,b,-2.25\n3,c,0.003\n",
    ],
)
def test_tables(content):
    assert read(content, column="mass").values.tolist() == VALUES


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_encodings_and_compression(tmp_path, encoding, compress):
    path = tmp_path / "draws"
    path.write_bytes(compress("n;Größe\r\n1;1,5\r\n2;-2,25\r\n3;0,003\r\n".encode(encoding)))
    assert read_draws(path, "größe").values.tolist() == VALUES


def test_standard_input_is_read_and_left_open(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(source("1\n2\n")))
    assert read_draws("-").values.tolist() == [1, 2]
    assert not sys.stdin.closed


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("inf\n-Infinity\n1\n", {}, [math.inf, -math.inf, 1]),
        ("1 2 3\n4\n5 6\n", {}, [1, 2, 3, 4, 5, 6]),
        ("1 2\n3 4\n", {"column": "all"}, [1, 2, 3, 4]),
        ("1\n2\n3 4\n5\n", {"column": "all"}, [1, 2, 3, 4, 5]),
        ("1,2\n3,4\n", {"column": 2}, [2, 4]),
        ("a,b\n1,2\n3,4\n", {"column": "1"}, [1, 3]),
        ("a,A\n1,2\n3,4\n", {"column": "A"}, [2, 4]),
        ("2theta\n1\n2\n", {"column": "2theta"}, [1, 2]),
        ("x\n1,5\n2,5\n", {}, [1.5, 2.5]),
        ("1,234\n5,678\n", {"decimal": ","}, [1.234, 5.678]),
        ("1,234\n5,678\n", {"decimal": ".", "delimiter": "none"}, [1234, 5678]),
        ("1,234\n5,678\n", {"delimiter": ",", "column": 1}, [1, 5]),
        ("x\n0.5\n2.5\n1,234.5\n", {}, [0.5, 2.5, 1234.5]),
        ("k;x\na;1.234,5\nb;1\u00a0234,5\n", {}, [1234.5, 1234.5]),
        ("k,x\n#1,5\nb,6\n", {"comments": True}, [6]),
        ("k,x\n#1,5\nb,6\n", {"comments": False}, [5, 6]),
        ("k,x\na,5\nb,6\nTotal,11\n", {"limit": 2}, [5, 6]),
        ("1\n2\nbad\n", {"limit": 2}, [1, 2]),
        ("k,вес\n1,5\n".encode("cp1251"), {"column": "вес", "encoding": "cp1251"}, [5]),
    ],
)
def test_options_settle_what_is_meant(content, options, expected):
    assert read(content, **options).values.tolist() == expected


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("x\n", {}, "no numbers"),
        ("1 2\n3 4\n", {}, "--column one of 1, 2, or --column all"),
        ("1 2\n3 4\n", {"limit": 1}, "--column all"),
        ("1 2\n3 4\n5", {}, "--column all"),
        ("1 2\n3\n5 6\n7 8\n", {}, "--column all"),
        ("a,b\n1,2\n", {}, r"1 \(a\), 2 \(b\)"),
        ("a,b\n1,2\n", {"column": "c"}, r"no column 'c'.*2 \(b\)"),
        ("a,b\n1,2\n", {"column": 0}, "no column '0'"),
        ("a,a\n1,2\n", {"column": "a"}, "several columns are named"),
        ("1,234\n5,678\n", {}, "--decimal , for the number 1.234.*--delimiter ,"),
        ("x\n1,234\n5,678\n", {}, "line 2.*ambiguous.*--decimal"),
        ("1.5\n2.5\n3,125\n", {}, "line 3.*ambiguous"),
        ("k;x\na;1,5\nb;1.234\n", {}, "line 3.*ambiguous"),
        ("1.5\n2.5\n3,5\n", {"nan_policy": "omit"}, "line 3.*decimal mark"),
        ("1\n2\n3 4\n5\n", {"nan_policy": "omit"}, "line 3.*--column all"),
        ("1\n1e999\n", {}, "line 2.*too large"),
        ("[1, 2, 3\n", {}, "line 1.*not a number"),
        ("a,b\n1,2\n3\n4,5\n", {"column": "a"}, "line 3: 1 cell where"),
        ("a,b\n1,2.5\n3,4,5\n6,7\n", {"column": "b"}, "line 3: 3 cells"),
        ('a,b\nx,1\n"y,2\nz,3\n', {}, "line 3.*quote"),
        ("k,x\n#1,5\nb,6\n", {}, "line 2.*--no-comments"),
        ("k,x\na,5\nb,6\nTotal,11\n", {}, "line 4.*summary"),
        (np.linspace(0, 1, 50).tobytes(), {}, "--format float64"),
        (b"PK\x03\x04...", {}, "spreadsheet"),
        (gzip.compress(b"1\n2\n", mtime=0)[:-6], {}, "cut short"),
        ("1\n", {"encoding": "klingon"}, "unknown --encoding"),
        ("1\n", {"delimiter": "ab"}, "--delimiter takes"),
        ("1\n", {"decimal": ";"}, "--decimal takes"),
        ("1\n", {"nan_policy": "skip"}, "--nan-policy takes"),
    ],
)
def test_doubt_and_damage_are_errors(content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize("bad", ["nan", "1.2.3", "NA", "#N/A", "#DIV/0!", '""', "1_0", "ca. 1.5"])
@pytest.mark.parametrize("header", ["", "x\n"])
@pytest.mark.parametrize("prefix", ["", "a,"])
@pytest.mark.parametrize("place", [0, 1, 3])
def test_a_bad_value_is_reported_or_counted(bad, header, prefix, place):
    cells = [*map(str, VALUES)]
    cells.insert(place, bad)
    content = (header and prefix + header) + "".join(f"{prefix}{cell}\n" for cell in cells)
    with pytest.raises(InputError, match=f"line {place + 1 + bool(header)}:.*--nan-policy omit"):
        read(content)
    draws = read(content, nan_policy="omit")
    assert (draws.values.tolist(), draws.omitted) == (VALUES, 1)


@pytest.mark.parametrize("content", ["x\noops\n1\n2\n", "k,x\na,oops\nb,1\n", "k,x\na,\nb,1\n"])
def test_a_bad_value_under_the_header_is_not_more_header(content):
    with pytest.raises(InputError, match="line 2"):
        read(content)


def test_assumptions_are_noted():
    assert "'oops'" in read("oops\n1\n2\n").notes[0]
    assert read("k,x\na,1\n").origin.columns == ((2, "x"),)
    assert read("k,x\na,1\n", column="x").notes == ()


def test_unreadable_paths(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: no such file"):
        read_draws(tmp_path / "absent.csv")
    with pytest.raises(InputError, match=r"folder|cannot be read"):
        read_draws(tmp_path)


def test_lines_are_counted_across_clean_and_untidy_blocks():
    count = BLOCK_CHARACTERS // 2
    # Each value is the number of its own line.
    lines = ["note,line", *(f"a,{k}" for k in range(2, count))]
    for place, text in {5: "", 9000: "# note", 20_000: "a,nan"}.items():
        lines[place] = text
    draws = read("\n".join(lines), nan_policy="omit")
    assert (len(draws.values), draws.omitted) == (count - 5, 1)
    assert all(draws.locate(k) == f"line {value:.0f}" for k, value in enumerate(draws.values))


def test_quoted_line_breaks_span_blocks():
    count = BLOCK_CHARACTERS // 4
    content = "note,x\n" + "".join(f'"a\n7,7\nb",{k}\n' for k in range(count))
    assert read(content).values.tolist() == list(range(count))


@settings(max_examples=300)
@given(
    values=st.lists(st.floats(allow_nan=False), min_size=1, max_size=8),
    delimiter=st.sampled_from([",", ";", "\t", "   ", ", "]),
    style=st.sampled_from(["{!r}", "{:.17e}", '"{!r}"']),
    comma=st.booleans(),
    title=st.sampled_from(["", "# note\n", "Results of run 3\n\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_saved_tables_read_back_exactly(values, delimiter, style, comma, title, newline, encoding):
    mark = "," if comma and "," not in delimiter else "."
    rows = [(str(k), "é", style.format(v).replace(".", mark)) for k, v in enumerate(values)]
    text = title + "".join(delimiter.join(row) + "\n" for row in [("n", "tag", "v"), *rows])
    try:
        draws = read(text.replace("\n", newline).encode(encoding), column="V")
    except InputError as error:
        assert mark == "," and "ambiguous" in str(error)
    else:
        assert draws.values.tolist() == values


PIECES = [*'12.,;\t \n\n"#-ex', "nan", "1.5", "\n3\n", "é", "\0"]


@settings(max_examples=600)
@given(
    st.binary(max_size=30) | st.lists(st.sampled_from(PIECES), max_size=25).map("".join),
    st.sampled_from([None, 1, 2, "x", "all"]),
    st.sampled_from(["raise", "omit"]),
)
def test_any_content_gives_numbers_or_an_input_error(content, column, nan_policy):
    with contextlib.suppress(InputError):
        values = read(content, column=column, nan_policy=nan_policy).values
        assert len(values) and not np.isnan(values).any()
    with contextlib.suppress(InputError):
        assert np.isfinite(read_table(source(content))).all()


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("0,1\n1,3\n2,2\n", None),
        ("2 2\n1 3\n0 1\n", None),
        ("density;x\n1,0;0\n3,0;1\n2,0;2\n", None),
        ("n,X,Y\n7,0,1\n8,1,3\n9,2,2\n", None),
        ("n,t,h\n7,0,1\n8,1,3\n9,2,2\n", ("T", 3)),
    ],
)
def test_density_tables(content, columns):
    assert np.array_equal(read_table(source(content), columns), [[0, 1, 2], [1, 3, 2]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1\n2\n", "only one column"),
        ("0 1 2\n1 1 2\n", "--table-columns"),
        ("x,y\n0,1\n1,\n2,1\n", "line 3: an empty cell; correct it$"),
        ("0 1\n2 1\n1 1\n3 1\n", "line 3: x is out of order"),
        ("0 inf\n1 1\n", "line 1: an infinite"),
    ],
)
def test_bad_density_tables(content, message):
    with pytest.raises(InputError, match=message):
        read_table(source(content))
