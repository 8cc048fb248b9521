"""How any reply becomes text, HTML, a figure or a table. It knows no question."""
