"""The sparse search: a multilevel anneal of a large problem with few flows, by moves that its graph guides.

`form/` turns the problem into integers, `chain/` defines one chain on one level, and `cycles/` takes chains from
coarse levels to fine ones, again and again. They share these terms:

- A *level* is the problem at one degree of coarsening. The finest level is the problem itself.
- The *curve* is an order of the places that keeps near ones together. The search numbers places along it.
- An item's *neighbours* are the items that it has a flow with.
- A flow *pulls* if it favours a short distance, and *pushes* if it favours a long one.
- An *own cost* depends on one item's place alone: it is a linear cost or a move cost.
- A place is *open* to an item if the rules allow the item there, and otherwise *closed*.
- A *tie* is a rule on the distance between two items: `together` or `apart`.
- Places are *shared* if they have capacities, and so may hold several items.
"""
