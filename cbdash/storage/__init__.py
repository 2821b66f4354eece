"""Everything kept under CBDASH_HOME: written atomically, named by content, and held to a quota."""
