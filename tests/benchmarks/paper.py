"""Redraw the figures and recompute the tables of Tygert (2010), for docs/paper.md.

python tests/benchmarks/paper.py figures [--output DIRECTORY]
python tests/benchmarks/paper.py tables [--largest 1e7] [--seed 0]
"""

from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
from matplotlib.figure import Figure

import chebrearr as cr

IMAGES = Path(__file__).parents[2] / "docs" / "images"
COLUMNS = "U₀", "U₁", "V₀", "V₁", "W₀", "W₁"
# The paper's tables 2 to 6, for comparison: a row for each of n = 10, 100, and so on.
PUBLISHED = {
    "sawtooth": [
        (1.3, 1.2, 1.1, 1.4, 2.4, 4.9e-3),
        (1.2, 1.8, 1.0, 2.1, 0.37, 4.5e-2),
        (0.82, 0.79, 1.3, 8.1, 1.8, 1.0e-3),
        (1.2, 1.7, 1.3, 25, 3.0, 7.2e-5),
        (1.0, 1.2, 1.8, 79, 0.18, 3.4e-5),
        (0.81, 1.4, 1.2, 250, 1.1, 1.1e-5),
        (1.5, 1.9, 1.8, 790, 1.3, 3.8e-9),
    ],
    "steps": [
        (1.1, 1.2, 0.0032, 1.3, 10, 0.01),
        (1.1, 1.8, 0.010, 4.6, 100, 0.1),
        (1.0, 0.81, 0.032, 16, 1, 1),
        (1.5, 1.7, 0.010, 50, 10, 10),
        (1.1, 1.2, 0.022, 160, 100, 100),
        (0.70, 1.5, 0.019, 500, 1e3, 1e3),
        (0.65, 3.3, 0.012, 1600, 1e4, 1e4),
    ],
    "comb": [
        (1.4, 1.1, 0, 1.9, 10, 0),
        (1.0, 1.9, 0, 5.1, 100, 0),
        (1.0, 2.9, 0, 15, 1e3, 0),
        (1.4, 9.5, 0, 46, 1e4, 0),
        (1.4, 31, 0, 150, 1e5, 0),
        (0.81, 95, 0, 470, 1e6, 0),
        (1.1, 300, 0, 1500, 1e7, 0),
    ],
    "bimodal": [
        (1.1, 1.4, 1.1, 1.4, 0.11, 0.98),
        (1.5, 1.5, 1.1, 1.2, 0.37, 0.19),
        (1.1, 1.0, 1.0, 1.3, 2.1, 7.0e-2),
        (1.2, 1.9, 1.5, 1.1, 0.70, 6.8e-4),
        (1.0, 3.3, 1.1, 1.8, 0.88, 4.0e-4),
        (0.65, 9.9, 0.68, 5.7, 0.14, 2.5e-8),
        (0.89, 31, 0.66, 16, 0.29, 2.5e-7),
    ],
    "smooth": [
        (1.2, 0.74, 1.1, 1.1, 1.4, 1.1e-3),
        (1.4, 1.1, 1.8, 3.0, 1.3, 1.7e-4),
        (1.5, 1.4, 0.92, 5.7, 0.51, 2.2e-5),
        (0.86, 2.2, 1.2, 16, 0.91, 1.2e-6),
        (1.2, 5.8, 1.2, 52, 0.72, 1.2e-7),
    ],
}


@click.group(help=__doc__.splitlines()[0])
def main() -> None:
    pass


@main.command()
@click.option("--output", type=click.Path(file_okay=False, path_type=Path), default=IMAGES)
def figures(output: Path) -> None:
    """Save the paper's five figures, and the picture in the README."""
    output.mkdir(parents=True, exist_ok=True)
    for name, figure in paper_figures():
        figure.savefig(output / f"{name}.png", dpi=100, metadata={"Software": None})
        click.echo(f"{name}.png")


def paper_figures() -> Iterator[tuple[str, Figure]]:
    (notched, tent), smooth = cr.gallery.bimodal, cr.gallery.smooth.density
    plots = [
        notched.plot,
        tent.plot,
        smooth.plot,
        lambda ax, **style: smooth.plot(ax, kind="cdf", **style),
        smooth.level_cdf.plot,
    ]
    for number, plot in enumerate(plots, 1):
        figure = Figure(figsize=(4.2, 2.8), layout="constrained")
        plot(figure.subplots(), color="black", linewidth=1)
        yield f"figure-{number}", figure


def tables(largest: float, seed: int) -> None:
    """Print the five tables in Markdown, with the paper's values in brackets."""
    for number, example in enumerate(cr.gallery):
        click.echo(f"### `{example.name}`\n\n| n | {' | '.join(COLUMNS)} |\n{'|---' * 7}|")
        published = dict(enumerate(PUBLISHED[example.name], 1))
        for power in range(1, int(np.log10(largest)) + 1):
            rng = np.random.default_rng([seed, number, power])
            results = [cr.uvw_test(law.rvs(10**power, rng), example.density) for law in example]
            cells = [rounded(getattr(r, name).statistic) for name in "UVW" for r in results]
            for column, value in enumerate(published.get(power, ())):
                cells[column] += f" ({rounded(value)})"
            click.echo(f"| 1e{power} | {' | '.join(cells)} |")
        click.echo()


def rounded(value: float) -> str:
    """The value to the paper's two digits."""
    if value and not 1e-2 <= value < 1e4:
        mantissa, exponent = f"{value:.1e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    return f"{value:#.2g}" if 0 < value < 9.95 else f"{float(f'{value:.2g}'):g}"


if __name__ == "__main__":
    main()
