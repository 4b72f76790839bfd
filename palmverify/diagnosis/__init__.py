"""Why an update is not the claimed one: a module for each kind of fault."""
