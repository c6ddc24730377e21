"""What all analyses share: reading their input, working in blocks, and shaping their results."""
