"""The report: a result as one page of HTML, for someone who has to decide on a layout."""
