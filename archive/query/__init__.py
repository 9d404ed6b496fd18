"""Finding observations: selections as SQL, named datasets, and history."""
