"""One module for each group of targets; `registry` lists them."""
