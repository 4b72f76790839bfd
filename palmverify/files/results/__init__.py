"""Writing what the commands compute."""
