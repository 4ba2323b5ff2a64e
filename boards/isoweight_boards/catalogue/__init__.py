"""One module for each board, with a `BOARD` in it."""
