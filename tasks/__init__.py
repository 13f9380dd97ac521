"""What is computed: a folder for each study kind, and for each model or method that kinds share."""
