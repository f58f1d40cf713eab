"""Planning jobs: the half of the service that plans due days, one job at a time for each network."""
