"""Files that add to a problem: a table of rules, further terms, and today's layout."""
