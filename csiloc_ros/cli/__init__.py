"""The `csiloc` command: one module per subcommand."""
