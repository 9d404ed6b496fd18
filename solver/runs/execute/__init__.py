"""Working through the batches of a solve, on threads or on a cluster."""
