"""`joint` for the objectives to which it matters when the data comes.

For delay and age, `evolving` searches among flights by `edits`, and judges each by `trials` in the
simulation itself, so it knows every part. `waiting` then gives the best their exact shares, and for
delay has the refiner improve them. `finishing` plans for completion time and energy, as problems of
delivering the data in a shorter period. `whole_flight` plans for a custom function of an `Outcome`.
"""
