"""JSON, workbooks, Parquet, .npz and .zip."""

import decimal
import gzip
import io
import json
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from chebrearr.common.errors import InputError
from chebrearr.files.draws import read_draws
from chebrearr.files.table import read_table

X = np.random.default_rng(0).normal(size=50).round(6)
FRAME = pd.DataFrame({"tag": [f"t{k}" for k in range(50)], "mass": X, "run": np.arange(50) % 7})


def saved(write, *arguments, **options):
    buffer = io.BytesIO()
    write(buffer, *arguments, **options)
    return buffer.getvalue()


def workbook(**sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return buffer.getvalue()


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def source(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def read(content, *arguments, **options):
    return read_draws(source(content), *arguments, **options)


WRITERS = {
    **{
        orient: lambda frame, orient=orient: frame.to_json(orient=orient)
        for orient in ("columns", "index", "records", "split", "table")
    },
    "lines": lambda frame: frame.to_json(orient="records", lines=True),
    "lists": lambda frame: json.dumps(frame.to_dict("list"), indent=2),
    "nested": lambda frame: json.dumps({"seed": 1, "rows": frame.to_dict("records")}),
    "utf-16": lambda frame: frame.to_json().encode("utf-16"),
    "xlsx": lambda frame: workbook(notes=pd.DataFrame({"by": ["Ada"]}), data=frame),
    "parquet": lambda frame: saved(frame.to_parquet),
    "parquet.gz": lambda frame: gzip.compress(saved(frame.to_parquet)),
    "npz": lambda frame: saved(np.savez_compressed, seed=1, **frame.to_dict("list")),
    "structured": lambda frame: saved(np.save, frame.select_dtypes("number").to_records(False)),
    "zip": lambda frame: zipped(draws=frame.to_csv(index=False)),
}


@pytest.fixture(params=WRITERS)
def write(request):
    return WRITERS[request.param]


def test_columns_by_name(write):
    content = write(FRAME)
    assert read(content, "Mass").values.tolist() == X.tolist()
    assert read(content, ["run", "mass"]).values.tolist() == np.c_[FRAME.run, X].tolist()
    assert read(content, "mass", counts="run", limit=9).counts.tolist() == [*range(7), 0, 1]
    with pytest.raises(InputError, match=r"--column one of .*mass.*run"):
        read(content)


def test_the_only_column_of_numbers(write):
    assert read(write(FRAME[["tag", "mass"]])).values.tolist() == X.tolist()


def test_a_missing_value_is_reported_or_counted(write):
    content = write(FRAME.assign(mass=FRAME.mass.mask(FRAME.index == 3)))
    with pytest.raises(InputError, match=r"(row|line) \d: .*--nan-policy omit"):
        read(content, "mass")
    draws = read(content, "mass", "omit", limit=5)
    assert (draws.values.tolist(), draws.omitted) == (X[[0, 1, 2, 4, 5]].tolist(), 1)


def test_a_density_table(write):
    content = write(pd.DataFrame({"pdf": [0.5, 1.5, 0.25], "x": [0.0, 1, 2]}))
    assert np.array_equal(read_table(source(content)), [[0, 1, 2], [0.5, 1.5, 0.25]])


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(X.tolist()),
        f"// draws\n{X.tolist()}",
        json.dumps(X[:, None].tolist()),
        json.dumps([X.tolist()]),
        json.dumps(list(map(str, X))),
        json.dumps({"n": 50, "settings": {"gain": 1.5, "bias": 2}, "draws": X.tolist()}),
        json.dumps([{"id": "a", "fit": {"mass": x}} for x in X]),
        pd.Series(X).to_json(),
        pd.Series(X).to_json(orient="split"),
        pd.Series(X, FRAME.tag).to_json(),
        saved(np.savez, X),
        saved(np.savez, x=X, note=np.array({"never": "unpickled"})),
        saved(pd.DataFrame({"x": X}, index=np.arange(50) ** 2).to_parquet),
        saved(pd.DataFrame({"x": [decimal.Decimal(str(x)) for x in X]}).to_parquet),
        saved(pd.Series(X).to_excel),
        workbook(a=pd.DataFrame({"x": [str(x).replace(".", ",") for x in X]})),
    ],
    ids=lambda _: "",
)
def test_shapes_that_need_no_option(content):
    assert read(content).values.tolist() == pytest.approx(X.tolist(), rel=1e-15)


@pytest.mark.parametrize("format", ["parquet", "structured"])
def test_single_precision_is_kept(format):
    assert read(WRITERS[format](FRAME.astype({"mass": "f4"})), "mass").values.dtype == "f4"


def test_matrices():
    matrix = np.c_[X, X + 9]
    assert read(saved(np.save, matrix), variables="xy").values.tolist() == matrix.tolist()
    for content in saved(np.savez, m=matrix), json.dumps(matrix.tolist()):
        assert read(content, 2).values.tolist() == matrix[:, 1].tolist()
        assert read(content, "all").values.tolist() == matrix.ravel().tolist()


def test_sheets_and_their_rows():
    content = workbook(first=FRAME, second=FRAME.assign(mass=X + 1))
    for sheet in "Second", "2":
        draws = read(content, "mass", sheet=sheet)
        assert draws.values.tolist() == pytest.approx([*X + 1], rel=1e-15)
        assert draws.origin == ("row", (4, 53), ((3, "mass"),), None, "second")
    assert read(content, 3, sheet="1", skip=10).locate(0) == "row 11"


def test_a_summary_in_a_sheet_is_queried():
    content = workbook(a=pd.DataFrame({"x": [*X, X.mean(), X.std(ddof=1)]}))
    with pytest.raises(InputError, match=r"rows 54 to 55 .* --limit 50 for a summary"):
        read(content)


def test_an_error_cell_in_a_lone_column_is_noted():
    draws = read(workbook(a=pd.DataFrame({"#": [0.5, "#DIV/0!", 0.25]})), "#")
    assert draws.values.tolist() == [0.5, 0.25]
    assert "passed over 1 of these rows" in draws.notes[-1]


ERRORS = {
    r"--sheet one of 1 \(a\), 2 \(b\)": (workbook(a=FRAME, b=FRAME), {}),
    "no sheet 'c'": (workbook(a=FRAME), {"sheet": "c"}),
    "spreadsheet .* cut short": (workbook(a=FRAME)[:-300], {}),
    "not a readable spreadsheet": (zipped(**{"content.xml": "", "other": ""}), {}),
    "leave out --sheet": ("1\n2\n", {"sheet": "a"}),
    "leave out --skip": (saved(np.savez, X), {"skip": 1}),
    "not a readable Parquet": (saved(FRAME.to_parquet)[:-9], {}),
    "differ in length": (saved(np.savez, a=X, b=X[1:]), {"column": ["a", "b"]}),
    "holds 2 files": (zipped(a="1", b="2"), {}),
    "line 2: not valid JSON": ('{"x": 1}\n{"x": 2', {}),
    "value 2: 'true' is not a number": ("[1, true, 3, 4]", {}),
    "value 2: '<1' .* bias": ('[1, "<1", 3]', {"nan_policy": "omit"}),
    "nested too deeply": ("[" * 10**5 + "1", {}),
    "no column of numbers": ("[]", {}),
}


@pytest.mark.parametrize("message", ERRORS)
def test_errors(message):
    content, options = ERRORS[message]
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_parquet_without_its_library(monkeypatch):
    content = saved(FRAME.to_parquet)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"chebrearr\[parquet\]"):
        read(content)
