"""Choosing the time shares of a flight: in hindsight by an LP, or slot by slot.

A user's price is the dual variable of its data in the scheduling LP. Its data is the sum of
share x rate over slots.
"""
