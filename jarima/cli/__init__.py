"""The `jarima` command: a file for each subcommand."""
