"""What the plots share: the choice of limits and scales, and curves that miss no peak.

Start at `canvas.py`.
"""
