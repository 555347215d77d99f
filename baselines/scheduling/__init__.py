"""Choosing the time shares of a flight: in hindsight by an LP, or slot by slot."""
