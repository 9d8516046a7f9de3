"""What every layer uses: errors, checks of arguments, users' functions, kernels and threads."""
