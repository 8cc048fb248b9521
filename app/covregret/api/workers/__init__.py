"""A request's way from its first byte to a worker process and back."""
