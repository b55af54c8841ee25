"""The experiments of the paper on ensemble column generation, run again."""
