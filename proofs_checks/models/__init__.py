"""Small problems in exact arithmetic, and the strategies that draw them."""
