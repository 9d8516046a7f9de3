"""The U, V and W tests and their null distributions."""
