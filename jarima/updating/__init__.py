"""Taking new rows into fitted models: revisions of the past, later steps, and refits."""
