"""From rows to standings: the statistics, and the tables that state them."""
