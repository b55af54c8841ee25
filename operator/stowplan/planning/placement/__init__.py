"""From a packing to real nodes and pods, and the way there."""
