"""The verbs: where tables meet models. Use them through `jarima`."""
