"""Hands a study to a Ray cluster, SLURM or Kubernetes, where it runs without the machine that submitted it."""
