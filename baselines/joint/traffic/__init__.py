"""`joint` for the objectives to which it matters when the data comes.

`waiting` plans for delay and age, `finishing` for completion time and energy, and `whole_flight`
for a custom function of an `Outcome`. `ahead` searches again in flight, for `replan`.

They share one search that needs no gradient: `evolving` makes `edits` to flights, and judges each
by `trials` in the simulation itself. So it knows every part of the model.
"""
