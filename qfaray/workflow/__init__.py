"""What the public calls do: it wires the other packages together."""
