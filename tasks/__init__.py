"""What is computed: one folder a study kind, plus the energy model, solver and surface that they share."""
