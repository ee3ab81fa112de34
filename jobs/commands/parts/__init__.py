"""Parts of commands that are no command themselves."""
