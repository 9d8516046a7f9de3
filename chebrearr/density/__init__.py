"""The `Density` class, and the sources it is built from."""
