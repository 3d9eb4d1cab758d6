"""The jobs of a study, what each was made from, and archives."""
