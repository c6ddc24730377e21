"""`direct`: a shrunk, robust regression on the calendar, the regressors and running means, lead by lead."""
