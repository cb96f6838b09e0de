"""The commands. They import the model late, so that `mae --help` starts at once."""
