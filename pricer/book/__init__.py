"""From a DataFrame of trades and a Market to checked arrays that hold no dates."""
