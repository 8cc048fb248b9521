"""One file per engine, and the one place that picks among them."""
