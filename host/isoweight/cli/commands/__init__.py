"""One module a subcommand, each with a click object named `command`."""
