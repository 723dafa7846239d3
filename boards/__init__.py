"""One file for each board, and the tools that build for them and program them. Read board.py first."""
