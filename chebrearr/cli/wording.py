"""The library's messages name Python's arguments. The command's users need its flags."""

import re

_FLAGS = {
    r"normalize=True": "--normalize",
    r"nan_policy=[\"']?omit[\"']?": "--nan-policy omit",
    r"nan_policy": "--nan-policy",
    r"resolution=(h|\d[\d.e+-]*\d|\d)": r"--resolution \1",
    r"periodic=True": "--periodic",
    r"n_resamples=([\d,]*\d)": r"--resamples \1",
    r"n_resamples=?": "--resamples",
    r"(breakpoints|domain|resolution|workers|counts|start|bounds)=": r"--\1",
    r"(start|bounds) names": r"--\1 names",
    r"fixed=": "the brackets of --dist",
    r"rng=": "--seed",
    r"Density\.from_\w+": r"\g<0> in Python",
}


def with_flags(message: str) -> str:
    """The message with flags for arguments. Only whole words change, so file names do not.

    Examples
    --------
    >>> with_flags("domain=3.csv: pass normalize=True, or widen domain=.")
    'domain=3.csv: pass --normalize, or widen --domain.'
    """
    for argument, flag in _FLAGS.items():
        message = re.sub(rf"(?<![^ (]){argument}(?=[.,;)]*(?:\s|$))", flag, message)
    return message
