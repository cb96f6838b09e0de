"""Components for mae. pyproject.toml names them as entry points."""
