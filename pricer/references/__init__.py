"""Independent pricers that the scheme is judged by. `catalogue` lists them."""
