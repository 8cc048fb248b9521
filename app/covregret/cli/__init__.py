"""The command line. Imports stay inside the commands, so that --help is quick."""
