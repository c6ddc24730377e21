"""What a family must implement, how it is estimated, and the record of its fitted members."""
