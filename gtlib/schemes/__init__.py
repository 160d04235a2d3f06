"""How one group of items is worked: in stages, by a policy, as an array, a queue or a protocol."""
