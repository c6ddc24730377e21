"""What each command does with one batch, wherever that batch came from."""
