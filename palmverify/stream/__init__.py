"""What a trace holds, as a stream of checked updates with their rounding allowances."""
