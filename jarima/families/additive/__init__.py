"""Series whose differences are a sum of independent moving averages, each known but for its variance."""
