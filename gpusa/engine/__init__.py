"""What every kind of search shares: its context, its runs, its progress and Ctrl-C."""
