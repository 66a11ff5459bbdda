"""The linear programs of the backend, in which routes, slots and rows are generated as they are needed."""
