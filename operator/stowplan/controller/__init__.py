"""The operator: watches PackingPlans, plans each in a child process, and writes its status."""
