"""The backend: it schedules any linear model, and bounds its optimum. `pipeline` says what runs when."""
