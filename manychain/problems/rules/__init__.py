"""What a layout must keep: the rules, how users state them, and whether they can hold together."""
