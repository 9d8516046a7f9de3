import matplotlib
from hypothesis import settings

matplotlib.use("Agg")
# Seeded and free of deadlines, so that a run neither varies nor times the compiler.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")
