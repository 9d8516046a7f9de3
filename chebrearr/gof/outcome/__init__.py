"""What a test gives back: the statistics and their p-values, in words and as a picture.

Start at `results.py`. `pvalues.py` chooses the null law for each statistic.
"""
