"""The qkdcert command: one module per subcommand."""
