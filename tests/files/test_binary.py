import gzip
import io

import numpy as np
import pytest

from chebrearr.common.errors import InputError
from chebrearr.files import binary
from chebrearr.files.draws import read_draws

GAPPY = np.array([np.nan, 1, 2, np.nan, np.nan, 3, np.inf, np.nan])
TABLE = np.arange(12.0).reshape(4, 3)


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


@pytest.fixture(params=["mapped", "piped", "compressed"])
def read(request, tmp_path, monkeypatch):
    """Read the same bytes by each route, and return the numbers and the count of NaN."""
    monkeypatch.setattr(binary, "_CHUNK_VALUES", 3)

    def read(content, **options):
        path = tmp_path / "draws"
        path.write_bytes(gzip.compress(content) if request.param == "compressed" else content)
        draws = read_draws(io.BytesIO(content) if request.param == "piped" else path, **options)
        assert isinstance(draws.values, np.memmap) == (request.param == "mapped")
        values = np.hstack(list(draws.values))
        return values[~np.isnan(values)].tolist(), np.isnan(values).sum()

    return read


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "<f4", "<i2"])
@pytest.mark.parametrize("shape", [(8,), (8, 1), (1, 8)])
def test_npy(read, dtype, shape):
    assert read(npy(np.arange(8).reshape(shape).astype(dtype))) == (list(range(8)), 0)


def test_npy_columns(read):
    assert read(npy(TABLE), column=2)[0] == [1, 4, 7, 10]
    assert read(npy(TABLE), column="all", limit=5)[0] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("format", ["float64", "float32"])
def test_raw_with_nan_and_limit(read, format):
    content = GAPPY.astype(format).tobytes()
    assert read(content, format=format, nan_policy="omit") == ([1, 2, 3, np.inf], 4)
    assert read(content, format=format, nan_policy="omit", limit=3) == ([1, 2, 3], 3)


def test_nothing_past_the_limit_matters(read):
    assert read(GAPPY[1:].tobytes() + b"\0", format="float64", limit=2) == ([1, 2], 0)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (TABLE.tobytes()[:-3], {"format": "float64"}, "5 of the 8 bytes"),
        (b"0.123456789012\n1.5\n2.25\n", {"format": "float64"}, "this is text"),
        (npy(TABLE), {"format": "float32"}, "this is a .npy"),
        (npy(TABLE), {}, r"shape \(4, 3\).*1 to 3"),
        (npy(TABLE.ravel())[:-16], {}, "10 of 12"),
        (npy(TABLE)[:20], {}, "not a valid .npy"),
        (npy(np.array([1, "a"], dtype=object)), {}, "holds object"),
        (npy(np.array([1j])), {}, "holds complex"),
        (npy(np.empty(0)), {}, "no draws"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_errors(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_column_is_mapped_read_only(tmp_path):
    np.save(tmp_path / "table.npy", np.asfortranarray(TABLE))
    values = read_draws(tmp_path / "table.npy", 3).values
    assert isinstance(values, np.memmap) and not values.flags.writeable
    assert values.tolist() == [2, 5, 8, 11]


def test_an_endless_pipe_with_short_reads_stops_at_the_limit():
    class Pipe(io.RawIOBase):
        sent = 0

        def readinto(self, buffer):
            buffer[0] = np.float64(0.1).tobytes()[self.sent % 8]
            self.sent += 1
            return 1

    draws = read_draws(Pipe(), format="float64", limit=1000)
    assert np.concatenate(list(draws.values)).tolist() == [0.1] * 1000
