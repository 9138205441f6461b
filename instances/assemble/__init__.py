"""Problems from the tables that the parsers have read: their sides, labels, linear costs and rules."""
