"""The `hecs` command."""
