"""Models that choose their own orders: `best` picks one, `auto` mixes many."""
