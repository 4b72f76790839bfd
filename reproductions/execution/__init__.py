"""Running jobs on this machine or on a cluster, and keeping their results."""
