"""The fields of every request and reply, declared once."""
