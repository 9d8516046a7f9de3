"""The gallery against the closed forms in the paper."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import chebrearr as cr

NAMES = ["sawtooth", "steps", "comb", "bimodal", "smooth"]
# The accuracy that the package promises.
CLOSE = {"rtol": 1e-12, "atol": 1e-14}


def damped_cosine(frequency):
    """The integral of exp(−|x|) cos(frequency x) over [−1, 1]."""
    return 2 * ((np.exp(-1 + 1j * frequency) - 1) / (-1 + 1j * frequency)).real


def smooth(x):
    mass = 2 * damped_cosine(0) + damped_cosine(13 * np.pi) + damped_cosine(39 * np.pi)
    return np.exp(-abs(x)) * (2 + np.cos(13 * np.pi * x) + np.cos(39 * np.pi * x)) / mass


def bimodal(x):
    return np.where(abs(x - 101) < 1, abs(x - 101) / 101, (101 - abs(x - 101)) / 10100)


FORMS = {
    "sawtooth": ((0, 1000), lambda x: 2e-3 * (x % 1), lambda x: 1 / 1000),
    "steps": ((0, 1999), lambda x: np.where(x % 2 < 1, 1e-6, 1e-3), lambda x: 1 / 1999),
    "comb": ((0, 19), lambda x: np.where(x % 2 < 1, 0.1, 0), lambda x: 1 / 19),
    "bimodal": ((0, 202), bimodal, lambda x: (101 - abs(x - 101)) / 101**2),
    "smooth": ((-1, 1), smooth, lambda x: np.exp(-abs(x)) / (2 - 2 / np.e)),
}
LEVEL_CDFS = {
    "sawtooth": (2e-3, lambda y: 1e6 * y**2 / 4),
    "steps": (1e-3, lambda y: np.where(y < 1e-6, 0, 1e-3)),
    "comb": (0.1, lambda y: 0 * y),
    "bimodal": (1 / 101, lambda y: (101 * y) ** 2),
}


@pytest.mark.parametrize("name", NAMES)
def test_densities_are_the_papers(name):
    support, *forms = FORMS[name]
    x = np.random.default_rng(0).uniform(*support, 5000)
    for density, form in zip(cr.gallery[name], forms, strict=True):
        assert isinstance(density, cr.Density)
        assert density.support() == support
        assert_allclose(density.pdf(x), form(x), **CLOSE)


@pytest.mark.parametrize("name", LEVEL_CDFS)
def test_level_cdfs_are_the_papers(name):
    top, form = LEVEL_CDFS[name]
    level_cdf, y = cr.gallery[name].density.level_cdf, top * np.geomspace(1e-9, 0.999, 100)
    assert_allclose(level_cdf(y), form(y), rtol=CLOSE["rtol"])
    assert_allclose(level_cdf(top), 1, **CLOSE)


def test_access_by_position_name_and_attribute():
    assert [example.name for example in cr.gallery] == NAMES
    assert [example.name for example in reversed(cr.gallery)] == NAMES[::-1]
    for position, name in enumerate(NAMES):
        example = getattr(cr.gallery, name)
        assert example is cr.gallery[name] is cr.gallery[np.int64(position)]
        assert example is cr.gallery[position - len(cr.gallery)]
        assert name in cr.gallery
        assert example in cr.gallery
        assert tuple(example) == (example.density, example.alternative)
    assert "normal" not in cr.gallery


@pytest.mark.parametrize("key", ["normal", "__class__", 5, -6, 1.0, None])
def test_an_unknown_example_lists_the_choices(key):
    with pytest.raises(cr.ChebrearrError, match="0 to 4, or one of sawtooth, steps"):
        cr.gallery[key]


def test_examples_are_immutable_and_pickle():
    with pytest.raises(AttributeError):
        cr.gallery.comb = None
    with pytest.raises(AttributeError):
        cr.gallery.comb.density = None
    assert pickle.loads(pickle.dumps(cr.gallery.comb)).density.pdf(0.5) == 0.1


def test_listing_the_gallery_builds_nothing():
    program = (
        "import gc, chebrearr as cr; print(list(cr.gallery), "
        "any(type(thing) is cr.Density for thing in gc.get_objects()))"
    )
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert output.split()[-2:] == ["gallery.smooth]", "False"]
