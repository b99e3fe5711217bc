"""What is asked: the objective, the limits, the actions and the prices."""
