"""The kube-scheduler extender, which steers pods to the places that a plan gives them."""
