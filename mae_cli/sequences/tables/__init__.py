"""Events from tables. A known format follows its own rules; any other table is guessed at."""
