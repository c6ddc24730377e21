"""What a model implies: its weights and spectra, its states, components and variances."""
