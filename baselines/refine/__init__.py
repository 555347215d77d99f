"""The general refiner: IPOPT improves flight, powers and shares together, from a given plan.

`problem` writes the programme from the model's own equations, which it runs on `symbols`. So a
new part needs no code here. `programme` calls IPOPT, and `flying` makes its result feasible.
`estimate` gives the gradient of a smooth score, for a search among many flights.
CasADi is imported with these modules, so only a problem that needs them loads it.
"""
