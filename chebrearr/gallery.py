"""The five examples of Tygert (2010), section 4: a density each, with an alternative to it."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, SupportsIndex

from chebrearr.common.errors import InputError
from chebrearr.common.immutable import Immutable

if TYPE_CHECKING:
    from chebrearr.density.density import Density

_NAMES = "sawtooth", "steps", "comb", "bimodal", "smooth"


@cache
def _built(name: str) -> tuple[Density, Density]:
    from chebrearr.density import paper_examples  # so that importing the package stays quick

    return getattr(paper_examples, name)()


class Example(Immutable):
    """A `density` of the paper and the `alternative` whose draws are tested against it.

    Both are built on first use. An example has a `name`, and unpacks as ``density, alternative``.

    Examples
    --------
    >>> import chebrearr as cr
    >>> example = cr.gallery.comb
    >>> example.density.pdf([0.5, 1.5]), example.alternative.support()
    (array([0.1, 0. ]), (0.0, 19.0))
    """

    name: str

    def __init__(self, name: str) -> None:
        vars(self).update(name=name)

    @property
    def density(self) -> Density:
        """The density p of the null hypothesis."""
        return _built(self.name)[0]

    @property
    def alternative(self) -> Density:
        """The density q from which the wrong draws come."""
        return _built(self.name)[1]

    def __iter__(self) -> Iterator[Density]:
        return iter(_built(self.name))

    def __repr__(self) -> str:
        return f"gallery.{self.name}"


class Gallery(Immutable):
    """The paper's five examples, by attribute, by name or by position in the paper's order.

    Attributes
    ----------
    sawtooth : Example
        1,000 rising teeth on [0, 1000], against the uniform law.
    steps : Example
        1,999 unit steps of heights 1e-6 and 1e-3 in turn, against the uniform law.
    comb : Example
        Ten unit steps of height 0.1 with unit gaps between them, against the uniform law.
    bimodal : Example
        A tent on [0, 202] with a notch of width 2 down to zero, against the whole tent.
    smooth : Example
        C exp(−|x|) (2 + cos 13πx + cos 39πx) on [−1, 1], against a multiple of exp(−|x|).

    Examples
    --------
    >>> import chebrearr as cr
    >>> [example.name for example in cr.gallery]
    ['sawtooth', 'steps', 'comb', 'bimodal', 'smooth']
    >>> cr.gallery.smooth is cr.gallery["smooth"] is cr.gallery[4]
    True
    >>> p, q = cr.gallery.sawtooth
    >>> print(f"{p.level_cdf(1e-3):.12f}")
    0.250000000000
    """

    sawtooth, steps, comb, bimodal, smooth = (Example(name) for name in _NAMES)

    def __getitem__(self, key: str | SupportsIndex) -> Example:
        names = list(_NAMES)
        if hasattr(key, "__index__") and -len(names) <= operator.index(key) < len(names):
            key = names[key]
        if not isinstance(key, str) or key not in names:
            raise InputError(
                f"the gallery has no example {key!r:.60}: give a position from 0 to "
                f"{len(names) - 1}, or one of {', '.join(names)}"
            )
        return getattr(self, key)

    def __iter__(self) -> Iterator[Example]:
        return (self[name] for name in _NAMES)

    def __contains__(self, item: object) -> bool:
        return any(item in (example, example.name) for example in self)

    def __len__(self) -> int:
        return len(_NAMES)

    def __repr__(self) -> str:
        return f"Gallery of the paper's examples: {', '.join(_NAMES)}"


gallery = Gallery()
