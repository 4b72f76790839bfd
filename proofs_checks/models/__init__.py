"""Small problems in exact arithmetic, and the strategies that draw them. They share no code with the solver."""
