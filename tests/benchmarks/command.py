"""The time that the command takes to start, and the readers to read. Run it with Python."""

import json
import subprocess
import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np

from chebrearr.files.draws import read_draws

ROUNDS = 7


def command(*arguments):
    done = subprocess.run([sys.executable, "-m", "chebrearr", *arguments], capture_output=True)
    assert done.returncode < 2, done.stderr


def jobs(folder):
    x = np.random.default_rng(0).normal(size=10**6).round(6)
    np.savetxt(small := folder / "small.txt", x[:1000])
    yield "`chebrearr --help`", partial(command, "--help")
    for flags in "--pdf exp(-x^2/2) --normalize", "--dist norm", "--dist nct(50,0)":
        yield f"a test of 1,000 draws, `{flags}`", partial(command, "test", small, *flags.split())
    for name, text in {
        "one on each line": "\n".join(map(str, x)),
        "on one line": ",".join(map(str, x)),
        "as JSON": json.dumps(x.tolist()),
    }.items():
        (path := folder / "large.txt").write_text(text)
        yield f"reading a million values, {name}", partial(read_draws, path)


if __name__ == "__main__":
    print("| Work | Seconds |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for work, job in jobs(Path(folder)):
            print(f"| {work} | {min(timeit.repeat(job, number=1, repeat=ROUNDS)):.2f} |")
