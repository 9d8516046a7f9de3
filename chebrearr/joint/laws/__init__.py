"""The kinds of joint law. Start at `interface.py`, which says what each must offer."""
