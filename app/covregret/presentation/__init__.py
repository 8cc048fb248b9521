"""How any reply becomes text, HTML or a figure. It knows no question."""
