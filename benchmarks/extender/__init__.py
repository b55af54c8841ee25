"""The scheduler extender on the largest cluster that Kubernetes supports."""
