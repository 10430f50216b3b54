"""The `ddrep` command."""
