"""Whether the promised risk comes true on public traces, and at what cost in nodes."""
