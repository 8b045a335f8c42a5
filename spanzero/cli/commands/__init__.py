"""The commands. `spanzero.cli.command_table` lists them, and loads only the one that is run."""
