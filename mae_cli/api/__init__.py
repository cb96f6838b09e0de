"""The public functions, which the package's root hands out."""
