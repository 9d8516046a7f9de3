"""Maximising many likelihoods at once. Start at `maximising.py`.

Newton's method does the work where the likelihood is smooth, and an evolution strategy elsewhere.
"""
