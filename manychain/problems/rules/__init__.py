"""The rules that a layout must keep: their kinds, how users state them, and whether they can hold together."""
