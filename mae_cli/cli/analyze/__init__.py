"""The subcommands of `mae analyze`."""
