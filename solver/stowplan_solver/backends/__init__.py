"""The mathematical-programming engines behind the master and the pricing problem."""
