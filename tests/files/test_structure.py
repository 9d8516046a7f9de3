"""Where a table starts and ends, what its columns mean, and whether our advice is right."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chebrearr.common.errors import InputError
from chebrearr.files.draws import read_draws
from chebrearr.files.text import decoding

RNG = np.random.default_rng(0)
X = RNG.normal(size=200).round(6)
K = RNG.poisson(2, 500)
NAMES = ["".join(RNG.choice([*"abcdefghij"], RNG.integers(4, 9))).title() for _ in X]
LINES = "".join(f"{x}\n" for x in X)
RUNS = "".join(f"run{k},{x}\n" for k, x in enumerate(X))
PEOPLE = "".join(f"{name},{x}\n" for name, x in zip(NAMES, X, strict=True))
NUMBERED = "".join(f"{k + 1},{x}\n" for k, x in enumerate(X))
DAYS = "".join(
    f"{day:%Y-%m-%d},{x}\n" for day, x in zip(pd.date_range("2024", periods=200), X, strict=True)
)
REFERENCE_SET = """Reference set 4, lines 16 to 215

Description:   A beam was loaded in 200 steps, and its
               deflection was measured at each, in 1978.

Data:          1 Response  (y)
               1 Predictor (x)
               200
               Lower level of difficulty
               Observed data, as they were recorded

  b1 =   500    2.3894212918E+02  2.7070075241E+00
Residual sum of squares:   1.2455138894E-01

"""


def read(content, **options):
    return read_draws(io.BytesIO(content.encode()), **options)


def refusal(content, **options):
    with pytest.raises(InputError) as error:
        read(content, **options)
    return str(error.value)


def flags_in(advice):
    """The flags in a clause, as keywords of `read_draws`."""
    pairs = re.findall(r"--([a-z-]+) ([^\s,;]+)", advice)
    return {k.replace("-", "_"): int(v) if k in ("skip", "limit") else v for k, v in pairs}


def advice_for(meaning, message):
    return flags_in(re.search(rf"(--[^,;]+) {meaning}", message)[1])


def wrapped(values, width):
    return "".join(" ".join(map(str, values[k : k + width])) + "\n" for k in range(0, 200, width))


READABLE = {
    "prose": ("Beam run 12\n200 values follow\ngain 1.5\n\n" + LINES, None),
    "prose with no gap": ("Beam run 12\n200 values follow\ngain 1.5\n" + LINES, None),
    "prose with commas": ("Taken on May 3, 2020, in lab 2\n12 probes, 3 failed\n" + LINES, None),
    "a count in words": ("200 draws\n" + LINES, None),
    "a date and a time": ("2024-05-01\n12:30\n" + LINES, None),
    "settings by colon": ("gain: 1.5\nbias = 2\nx\n" + LINES, None),
    "a number in prose": (
        "The year of this run was\n1998\nand these are its values\n" + LINES,
        None,
    ),
    "reference set": (REFERENCE_SET + "Data: Y\n-------\n" + LINES, None),
    "reference set by name": (REFERENCE_SET + "Data: Y\n-------\n" + LINES, "y"),
    "two columns": (REFERENCE_SET + "Data:  x  y\n" + NUMBERED.replace(",", "  "), "y"),
    "by position": (REFERENCE_SET + "Data:  x  y\n" + NUMBERED.replace(",", "  "), 2),
    "wrapped under prose": (REFERENCE_SET + wrapped(X, 7), None),
    "settings, names": ("Temperature,4.2\nField,1.5\nname,e\n" + RUNS, None),
    "settings, gap, names": ("Temperature,4.2\nField,1.5\n\nname,e\n" + PEOPLE, None),
    "settings, numbered": ("Temperature,4.2\nField,1.5\n\n" + NUMBERED, 2),
    "settings, lone column": ("Temperature,4.2\nField,1.5\n\n" + LINES, None),
    "settings by words": ("Temperature 4.2\nField 1.5\n\n" + LINES, None),
    "a table of settings": ("gain,bias\n1.5,2\n\nid,mass\n" + NUMBERED, "mass"),
    "a count, names": ("200\nid,mass\n" + NUMBERED, 2),
    "remarks": (LINES + "End of the data\n", None),
    "remarks after a gap": ("name,e\n" + RUNS + "\nSource: survey 12\nEnd\n", None),
    "summaries as settings": (LINES + "mean: 0.01\nsd = 0.96\n", None),
    "a count of rows": (" x\n----\n" + LINES + "(200 rows)\n", None),
    "rownames": ("rownames,x\n" + NUMBERED, None),
    "numbered": ("obs,x\n" + NUMBERED, None),
    "a filtered index": (pd.Series(X, np.arange(200) * 3 + 5, name="x").to_csv(), None),
    "an unnamed series": (pd.Series(X).to_csv(index=False), None),
    "an unnamed frame": (pd.DataFrame(np.c_[X, X + 1]).to_csv(index=False), 1),
    "groups": ("".join(f"{'A' if k < 197 else 'B'}{k},{x}\n" for k, x in enumerate(X)), None),
    "a shorter neighbour": ("".join(f"{x if k < 199 else ''},{x}\n" for k, x in enumerate(X)), 2),
    "a last comment": ("x,note\n" + LINES.replace("\n", ",\n")[:-1] + "stopped here\n", None),
    "a blank line": (RUNS.replace("run2,", "\nrun2,").replace("run198", "\nrun198"), None),
    "batches": (LINES.replace("\n", "\n\n", 2), None),
    "people": (PEOPLE, None),
    "wrapped": (wrapped(X, 3), None),
    "python": (f"draws = {X.tolist()}", None),
    "tuple": (str(tuple(X.tolist())), None),
    "numpy scalars": (str(list(X)), None),
    "numpy's str": (np.array2string(X), None),
    "numpy's repr": (np.array_repr(X), None),
    "numpy's matrix": (np.array2string(np.c_[X + 1, X]), 2),
    "R's vector": (f"x <- c({', '.join(map(str, X))})", None),
    "R's print": ("".join(f"[{k + 1}] {X[k]} {X[k + 1]}\n" for k in range(0, 200, 2)), None),
    "braces": ("{" + ",\n".join(map(str, X)) + "}", None),
    "a line of JSON above": ('{"seed": 1}\n' + LINES, None),
    "a section above": ("[Data]\n" + LINES, None),
}


@pytest.mark.parametrize(("content", "column"), READABLE.values(), ids=READABLE)
def test_the_table_is_found(content, column):
    draws = read(content, column=column)
    assert (draws.values.tolist(), draws.omitted) == (X.tolist(), 0)


def test_a_short_table_under_long_prose():
    content = REFERENCE_SET + "Data:  y  x\n" + "".join(f"  {k}.5E0  {k}\n" for k in range(4))
    assert read(content, column="y").values.tolist() == [0.5, 1.5, 2.5, 3.5]


@pytest.mark.parametrize(
    ("above", "body", "column"),
    [
        ("Temperature,4.2\nField,1.5\n\n", RUNS, None),
        ("Temperature,4.2\nField,1.5\n", RUNS, None),
        ("Operator,Ada\nT1,4.2\n", RUNS, None),
        ("Temperatur,4.2\nFeld,1.5\n\n", PEOPLE, None),
        ("Temperatur,4.2\nFeld,1.5\n", PEOPLE, None),
        ("Temperature,4.2\n", DAYS, None),
        ("Temperature,4.2\nField,1.5\n", NUMBERED, 2),
        ("4.2\n1.5\n\n", LINES, None),
        ("200\n1.5\n", LINES, None),
    ],
)
def test_settings_are_queried_and_either_answer_is_obeyed(above, body, column):
    message = refusal(above + body, column=column)
    draws = read(above + body, column=column, **advice_for("for settings", message))
    assert draws.values.tolist() == X.tolist()
    assert draws.origin.span == (above.count("\n") + 1, above.count("\n") + 200)
    draws = read(above + body, column=column, **advice_for("for draws", message))
    assert len(draws.values) == 200 + len(re.findall(r"\d\n", above))


@pytest.mark.parametrize(
    ("body", "below", "column"),
    [
        (RUNS, "Mean,0.01\nSD,0.96\n", None),
        (RUNS, "Moyenne,0.5\nÉcart,2\nN,200\n", None),
        (RUNS, ",0.5\n,2\n", None),
        ("".join(f",{x}\n" for x in X), "Moyenne,0.5\n", 2),
        (LINES.replace("\n", ",\n"), "0.5,Moyenne\n2,Écart\n", None),
        (DAYS, "All,0.5\n", None),
        (NUMBERED, "Keskiarvo,0.5\n", 2),
        (NUMBERED, ",0.5\n", 2),
        (PEOPLE, "\nMittel,0.5\nStreuung,2\n", None),
        (PEOPLE, f"Mittel,{X.mean():.2f}\nStreuung,{X.std(ddof=1):.2f}\n", None),
        (PEOPLE, f"Min,{X.min()}\nMax,{X.max()}\nMean,{X.mean():.3f}\n", None),
        (LINES, f"{X.mean()}\n{X.std(ddof=1)}\n", None),
        (PEOPLE, "avg,0.3\nstdev,1.2\n", None),
        (PEOPLE, "N,200\nSD,0.9\nMean,0.1\n", None),
        (LINES, f"{X.sum():.6f}\n", None),
        (LINES, "\n0.01\n0.96\n", None),
        (LINES, "Mittel\n0.5\nStreuung\n2\n", None),
        (LINES, "\nMittel\n0.5\n", None),
        (LINES, "Mean\n0.5\n", None),
        (NUMBERED, "201", 2),
    ],
)
@pytest.mark.parametrize("nan_policy", ["raise", "omit"])
def test_summaries_are_queried_and_the_answer_is_obeyed(body, below, column, nan_policy):
    options = {"column": column, "nan_policy": nan_policy}
    message = refusal(body + below, **options)
    assert "omit" not in message
    draws = read(body + below, **options, **advice_for("(?:for a summary|to stop)", message))
    assert (draws.values.tolist(), draws.omitted) == (X.tolist(), 0)
    if "for draws" in message:
        draws = read(body + below, **options, **advice_for("for draws", message))
        assert len(draws.values) == 200 + len(below.split())


@pytest.mark.parametrize("nan_policy", ["raise", "omit"])
def test_two_tables_are_not_pooled(nan_policy):
    content = "first\n" + LINES + "\nsecond\n" + "".join(f"{x}\n" for x in X + 1)
    message = refusal(content, nan_policy=nan_policy)
    assert read(content, **advice_for("for that table", message)).values.tolist() == [*X + 1]
    assert read(content, **advice_for("for the one above", message)).values.tolist() == [*X]


@pytest.mark.parametrize(
    "content",
    [
        "".join(f"{k} {x} {x + 5}\n" for k, x in enumerate(X)) + "200 0.5\n",
        "".join(f"{x} {y} {10 * z}\n" for x, y, z in zip(X, X[::-1], np.roll(X, 7), strict=True))
        + "0.5\n",
        wrapped(X, 2) + "0.5\n",
        "1 0.5 0.25\n2 0.7 0.35\n3 0.1 0.45\n4 0.3\n",
    ],
)
def test_a_table_that_was_cut_off_is_not_pooled(content):
    assert "--column" in refusal(content)
    rows = np.loadtxt(content.splitlines()[:-1])
    stop = advice_for("to stop", refusal(content, column=2))
    assert read(content, column=2, **stop).values.tolist() == rows[:, 1].tolist()


COUNTS = pd.Series(K).value_counts()
PAIRS = sorted(COUNTS.items())


@pytest.mark.parametrize(
    "content",
    [
        COUNTS.to_csv(),
        COUNTS.sort_index().to_csv(),
        COUNTS.sort_index().rename("k").to_csv(),
        COUNTS.rename_axis("value").to_csv(),
        COUNTS.sort_index().to_json(),
        COUNTS.sort_index().to_json(orient="split"),
        COUNTS.rename_axis("k").reset_index().to_csv(),
        pd.Series(np.bincount(K, minlength=40)).to_csv(),
        '"","x","Freq"\n' + "".join(f'"{j + 1}","{k}",{n}\n' for j, (k, n) in enumerate(PAIRS)),
        "".join(f"{k} {n}\n" for k, n in PAIRS),
        "".join(f"{n:7} {k}\n" for k, n in PAIRS),
        "Wert;Anzahl\n" + "".join(f"{k};{n}\n" for k, n in PAIRS),
        json.dumps(PAIRS),
        str(dict(PAIRS)),
    ],
)
def test_the_advice_for_a_table_of_counts_gives_the_counted_draws(content):
    advice = re.search("for counts give (.*), and for draws", refusal(content))[1]
    draws = read(content, **flags_in(advice))
    assert sorted(np.repeat(draws.values, draws.counts.astype(int))) == sorted(K)
    assert advice in read(content, column=flags_in(advice)["column"]).notes[-1]


@pytest.mark.parametrize("name", [None, "k", "count"])
@pytest.mark.parametrize("order", [np.array, np.sort])
def test_whole_draws_beside_row_numbers_are_not_taken_for_counts(name, order):
    assert read(pd.Series(order(K), name=name).to_csv()).values.tolist() == order(K).tolist()


@pytest.mark.parametrize("labels", [None, [*"abcdefghi"]])
def test_counts_without_their_values_are_queried(labels):
    content = pd.Series(COUNTS.values, labels, name="count").to_csv(index=bool(labels))
    draws = read(content, **advice_for("if they are draws", refusal(content)))
    assert draws.values.tolist() == COUNTS.tolist()


def test_counts_are_checked_and_omitted_with_their_values():
    content = "v,n\n0,3\nNA,5\n2,1e13\n"
    draws = read(content, counts="n", nan_policy="omit")
    assert (draws.values.tolist(), draws.counts.tolist(), draws.omitted) == ([0, 2], [3, 1e13], 5)
    assert "line 3: 0.5 is no count" in refusal("v,n\n0,3\n1,0.5\n", counts="n")
    assert "line 3: an empty cell" in refusal("v,n\n0,3\n1,\n2,1\n", counts="n", nan_policy="omit")


@pytest.mark.parametrize("cell", ["<0.01", "> 9", "10+", "(1.5)", "1.5-", "$2", "5%", "2 kg", "[1"])
def test_omitting_is_neither_advised_nor_allowed_where_it_would_bias(cell):
    for nan_policy in "raise", "omit":
        message = refusal(f"x\n0.5\n{cell}\n0.7\n", nan_policy=nan_policy)
        assert "line 3" in message and "--nan-policy" not in message


@pytest.mark.parametrize("content", ["[0.1, 0.2, 0.3", "0.1, 0.2, 0.3]", "[0.1 0.2 ... 0.3]"])
def test_a_broken_list_loses_no_ends(content):
    assert "--nan-policy" not in refusal(content) + refusal(content, nan_policy="omit")


def test_a_first_zero_is_never_settled_in_silence():
    header, draw = read("0\n" + LINES), read("".join(f"{k}\n" for k in [0, *K]))
    assert (len(header.values), len(draw.values)) == (200, 501)
    assert len(read("0\n" + LINES, **flags_in(header.notes[0])).values) == 201
    assert "--skip 1 if it is the header" in draw.notes[0]


def test_several_variables_by_name_by_order_or_by_choice():
    content = ",y,x\n0,1,2\n1,3,nan\n2,5,6\n"
    options = {"variables": "xy", "nan_policy": "omit"}
    assert read(content, **options).values.tolist() == [[2, 1], [6, 5]]
    assert read(content, column=[2, "X"], **options).values.tolist() == [[1, 2], [5, 6]]
    assert read("1,2\n3,4\n", **options).values.tolist() == [[1, 2], [3, 4]]
    assert "given twice" in refusal(content, column=["x", 3])
    assert "--column for x and y" in refusal("1 2 3\n4 5 6\n", **options)


@pytest.mark.parametrize(
    ("separator", "mark"),
    [(",", "."), (", ", "."), (" ", "."), ("\t", "."), (";", ","), (" ", ",")],
)
@pytest.mark.parametrize(("before", "after"), [("", ""), ("Draws\n", "\n")])
def test_one_long_line(separator, mark, before, after):
    values = np.random.default_rng(1).normal(size=40_000).round(6)
    cells = [str(value).replace(".", mark) for value in values]
    cells.insert(20_000, "NA")
    draws = read(before + separator.join(cells) + after, nan_policy="omit")
    assert (draws.values.tolist(), draws.omitted) == (values.tolist(), 1)
    assert draws.origin.span == (1 + bool(before),) * 2


@pytest.mark.parametrize("start", [b"", b"[0.5,\n", b'"'])
def test_an_endless_line_is_refused(start, monkeypatch):
    class Endless(io.RawIOBase):
        pending = start

        def readinto(self, buffer):
            sent, self.pending = (self.pending + b"0.5," * 1024)[: len(buffer)], b""
            buffer[: len(sent)] = sent
            return len(sent)

    monkeypatch.setattr(decoding, "MAX_CHARACTERS", 10**6)
    with pytest.raises(InputError, match="more than 1,000,000 characters"):
        read_draws(Endless())


@given(
    seed=st.integers(0, 10**6),
    size=st.sampled_from([5, 12, 40, 200]),
    law=st.sampled_from(["normal", "exponential", "poisson", "standard_cauchy"]),
    places=st.sampled_from([1, 3, 12]),
    label=st.sampled_from(["", "run{k},", "{name},", "{group},", "2024-01-{day:02},"]),
    ordered=st.booleans(),
)
def test_plain_draws_are_not_queried(seed, size, law, places, label, ordered):
    values = getattr(np.random.default_rng(seed), law)(size=size).round(places)
    values = np.sort(values) if ordered else values
    labels = (
        label.format(k=k, name=NAMES[k], group="ab"[k > 3], day=k % 28 + 1) for k in range(200)
    )
    content = "".join(f"{text}{value}\n" for text, value in zip(labels, values, strict=False))
    assert read(content).values.tolist() == values.tolist()
