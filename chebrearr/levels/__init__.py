"""The appendix of the paper: from a piecewise density to its level CDF."""
