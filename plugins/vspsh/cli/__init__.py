"""The `vspsh` command."""
