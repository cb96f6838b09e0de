"""Pydantic models, presets and YAML loading."""
